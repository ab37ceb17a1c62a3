// The truth here is a shift of one point along x, and each model would be exact but for one slip.
import { range } from "../../runtime/support/arrays.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { loadSource } from "./helpers.ts";

const POINTS = 32;
const system = builtInSystem("burgers2d", { points: POINTS, dt: 0.01 });
const wave = (field, y, x) =>
  3 + field + Math.sin(2 * Math.PI * x / POINTS + field) + Math.cos(2 * Math.PI * y / POINTS);
const truth = Float64Array.from(
  range(2).flatMap((time) =>
    range(2).flatMap((field) =>
      range(POINTS).flatMap((y) => range(POINTS).map((x) => wave(field, y, x + time)))
    )
  ),
);

/** `now` is a value, `next` its neighbour along the last axis, and `below` its neighbour along the one before. */
const SLIPS = [
  ["next", undefined],
  ["now", undefined],
  ["(now + next) / 2", undefined],
  ["below", /x and y the other way round: with the model option axes=case,time,field,x,y,/],
  ["next - now", /gives an increment: with the model option output=increment,/],
  ["(next - now) / 0.01", /time derivative: with the model option output=increment and output-std=0.01,/],
  ["(next - now) / 0.2", /scaled increment.*output-std near 0.2$/],
  ["now + 5 * (next - now)", /made for a time step near 0.05, not 0.01/],
  ["(next - 3) / 4", /other units.*multiplied by 4\./],
  ["0.1 * Math.sin(i * i)", /No usual slip explains that/],
  ["NaN", /its MSE is not finite.*No usual slip explains that/],
];

Deno.test("one step against the truth names the slip, and is silent about a model that is only poor", () =>
  inFolder(async (folder) => {
    for (const [formula, warning] of SLIPS) {
      const source = `export default ({ points }) => ({ step: (u) => u.map((now, i) => {
        const next = u[i - i % points + (i + 1) % points];
        const below = u[i - i % points ** 2 + (i + points) % points ** 2];
        return ${formula};
      }) });`;
      await using model = await loadSource(folder, "shift.ts", source, system);
      const found = await model.tryOneStep(truth);
      if (warning) assert.match(found ?? "no warning", warning, `${formula}: ${found}`);
      else assert.equal(found, undefined, formula);
    }
  }));
