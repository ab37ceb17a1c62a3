import { Buffer } from "node:buffer";
import { decode } from "fast-png";
import { logAxis } from "../../reports/drawing/axes.ts";
import { fieldScale } from "../../reports/drawing/colour_scale.ts";
import { fieldGrid } from "../../reports/drawing/field_grid.ts";
import { Random } from "../../runtime/support/random.ts";
import { packPicture } from "../../suites/results/picture.ts";
import { assert } from "../assert.ts";

/** The colours of the picture and then of its bar, a letter for each pixel, in rows from the top. */
function colours(values: number[], width: number, duration?: number) {
  const picture = packPicture(Float32Array.from(values), width);
  const row = { pictures: [picture], scale: fieldScale([picture]), quantity: "u" };
  const { svg } = fieldGrid("", [row], { length: 1, duration });
  return [...svg.matchAll(/base64,([^"]+)/g)].map(([, text]) => {
    const { data, palette, width } = decode(Buffer.from(text, "base64"));
    const letters = [...data].map((index) => palette![index])
      .map(([r, , b]) => r > b + 40 ? "R" : b > r + 40 ? "B" : r > 200 ? "." : "?");
    return letters.join("").match(new RegExp(`.{${width}}`, "g"))!;
  });
}

Deno.test("a 1D field has time across and x upwards, with grey where it is not finite", () => {
  const [picture, bar] = colours([1, 0, 0, 0, -1, NaN], 3, 1);
  assert.deepEqual(picture, [".?", ".B", "R."]);
  assert.match(bar.join(""), /^R+\.+B+$/);
});

Deno.test("a 2D field has x across and y upwards", () => {
  assert.deepEqual(colours([0, 1, -1, 0], 2)[0], ["B.", ".R"]);
});

Deno.test("a logarithmic axis holds its values and has a readable number of ticks, whatever their range", () => {
  const random = new Random(0, "axes");
  for (let i = 0; i < 500; i++) {
    const low = 10 ** random.uniform(-20, 5), high = low * 10 ** (20 * random.uniform() ** 4);
    const { domain, ticks } = logAxis("", [low, null, 0, NaN, high]);
    assert.ok(domain[0] > 0 && domain[0] < low && domain[1] > high);
    const { length } = ticks as number[];
    assert.ok(length >= 2 && length <= 7, `${length} ticks from ${low} to ${high}`);
  }
});
