import { provenance } from "../../suites/study/host.ts";
import { cheapestSettings } from "../../tools/peers/cheapest_settings.ts";
import { checkEqual } from "../../tools/peers/check_equal.ts";
import { SideBySide } from "../../tools/peers/side_by_side.ts";
import { type Comparison, type PeersRecord, RECORD_FORMAT } from "../../tools/peers/record.ts";
import { tablesOf } from "../../tools/peers/tables.ts";
import { assert, assertNear } from "../assert.ts";

const measurement = (seconds: number) => ({ setting: "some", samples: [seconds, seconds, seconds] });

function linesOf(rows: PeersRecord["rows"], failures: string[] = []) {
  const record = { ...provenance(), command: "deno task peers", threads: 2, versions: {}, rows, failures };
  return tablesOf({ format: RECORD_FORMAT, ...record }).split("\n");
}

Deno.test("the lead is taken over the fastest peer, and a miss is marked as one", () => {
  const row = (entries: Comparison["entries"]) =>
    linesOf([{ system: "ks", part: "train", batch: 256, entries }]).find((line) => line.includes("eager"))!;
  const native = measurement(1e-6), eager = measurement(9e-6);
  assert.match(row({ native, eager, compile: measurement(5e-6) }), /\| 5\.0× \| 6\.0× \| \*\*miss\*\* \|$/);
  assert.match(row({ native, eager, compile: measurement(7e-6) }), /\| 7\.0× \| 6\.0× \| met \|$/);
  assert.match(row({ native, eager }), /not all peers ran/);
});

Deno.test("the peak, threads, wasm and growth are each held to their own target", () => {
  const entries = { native: measurement(1e-6), wasm: measurement(6e-6), "one-thread": measurement(1.8e-6) };
  const run = (seconds: number, peakBytes: number) => ({ cases: 1, steps: 1, seconds, peakBytes });
  const text = linesOf([
    { system: "ks", part: "rollout", batch: 256, flops: 5e4, peak: 1e11, entries },
    { system: "ks", part: "growth", base: run(1, 1e8), moreCases: run(10, 2e8), moreSteps: run(30, 1e8) },
  ], ["ks solver: it broke"]).join("\n");
  assert.ok(text.includes("| 50 of 100 | 50%, target 60%: **miss** | 1.8×: met | 6.0×: **miss** |"), text);
  assert.ok(text.includes("| 10×: met | 200 MB, 2.0×: **miss** |"), text);
  assert.ok(text.includes("| 30×: **miss** | 100 MB, 1.00×: met |"), text);
  assert.match(text, /Not measured\n\n- ks solver: it broke/);
});

Deno.test("outputs that differ, are cut short, are missing or are not finite are refused", () => {
  const ours = { frames: Float64Array.of(3, 4) };
  assertNear(checkEqual("it", { frames: Float64Array.of(3, 4.00005) }, ours), 1e-5, 1e-12);
  for (const frames of [[3, 4.01], [3], [3, 4, 5], [3, NaN]]) {
    assert.throws(() => checkEqual("it", { frames: Float64Array.from(frames) }, ours), /not doing the same/);
  }
  assert.throws(() => checkEqual("it", {}, ours), /not doing the same/);
});

Deno.test("the search finds each family's cheapest accurate setting, as trying them all does", async () => {
  const candidates = [1, 1.5].flatMap((weight) =>
    [16, 32, 64, 128].flatMap((points) =>
      [4, 2, 1, 0.5, 0.25].map((dt) => ({ family: String(weight), points, dt, cost: weight * points / dt }))
    )
  );
  const errorOf = ({ points, dt }: { points: number; dt: number }) =>
    points * dt > 100 ? Infinity : (50 / points) ** 2 + 0.5 * dt ** 2;
  const passing = candidates.filter((candidate) => errorOf(candidate) <= 1).sort((a, b) => a.cost - b.cost);
  assert.deepEqual(
    await cheapestSettings(candidates, (candidate) => Promise.resolve(errorOf(candidate))),
    ["1", "1.5"].map((name) => passing.find(({ family }) => family === name)),
  );
  assert.deepEqual(await cheapestSettings(candidates, () => Promise.resolve(Infinity)), []);
});

Deno.test("a comparison takes turns, and each variant is timed at its fastest setting", async () => {
  let order = "";
  const variant = (setting: string, seconds: number) => ({
    setting,
    time: () => Promise.resolve((order += setting, seconds)),
    outputs: () => Promise.resolve({}),
  });
  await using sideBySide = new SideBySide({ threads: 1, alternatives: [], samples: 3, seconds: 0 });
  const [fastest] = await sideBySide.ranked([variant("x", 8), variant("b", 4), variant("y", 6)]);
  sideBySide.include("native", variant("a", 2));
  sideBySide.include("eager", fastest);
  order = "";
  assert.deepEqual(await sideBySide.timeAll(2), {
    native: { setting: "a", samples: [1, 1, 1] },
    eager: { setting: "b", samples: [2, 2, 2] },
  });
  assert.equal(order, "abbaab");
});
