import { loadSystem, score } from "../../mod.ts";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { reportDocument } from "../../reports/report_document.ts";
import { judgeTrajectories } from "../../suites/cost/judge_trajectories.ts";
import { assert, assertNear } from "../assert.ts";

// A rectangle of 4π by 2π, with unequal spacing. Its shells are half a unit of wavenumber apart.
const [POINTS, ROWS, FRAMES] = [24, 20, 5];
const flow = await loadSystem("kolmogorov", {
  length: 4 * Math.PI,
  lengthY: 2 * Math.PI,
  points: POINTS,
  pointsY: ROWS,
});
const SIZE = POINTS * ROWS;

function sampled(value: (x: number, y: number, frame: number) => number) {
  const data = Float64Array.from(
    { length: FRAMES * SIZE },
    (_, i) =>
      value(
        4 * Math.PI * (i % POINTS) / POINTS,
        2 * Math.PI * (Math.floor(i / POINTS) % ROWS) / ROWS,
        Math.floor(i / SIZE),
      ),
  );
  return { shape: [1, FRAMES, 1, ROWS, POINTS], data };
}

const vorticity = (x: number, y: number) => 2 * Math.cos(1.5 * x) + 6 * Math.sin(3 * y);

Deno.test("on a rectangle, spectra and derivatives go by wavenumber, and a vorticity gives the kinetic energy", () => {
  const { spectrum, mse, extra } = score(
    flow,
    sampled(vorticity),
    sampled((x, y) => vorticity(x, y) + Math.sin(3 * y)),
  );
  const { wavenumber, kinetic } = spectrum!;
  assert.deepEqual([wavenumber[3], wavenumber[6], wavenumber.at(-1)], [1.5, 3, 6]);
  // A wave of vorticity A and wavenumber k has the velocity A/k, and the mean kinetic energy (A/k)²/4.
  kinetic!.truth.forEach((energy, k) => assertNear(energy!, { 3: 4 / 9, 6: 1 }[k] ?? 0, 1e-4, `shell ${k}`));
  assertNear(kinetic!.prediction[6]!, 49 / 36, 1e-3);
  assertNear(mse.mean!, 0.5, 1e-12);
  assertNear(extra!.fourierMid.mean!, Math.SQRT1_2, 1e-12);
  assertNear(extra!.h1.mean!, Math.sqrt(1 / 40) + 3 / (2 * 1.5 + 6 * 3), 1e-12);
});

/** Its correlation with `vorticity` is 1 − 0.04 × frame. */
function drifting(x: number, y: number, frame: number) {
  const correlation = 1 - 0.04 * frame;
  return correlation * vorticity(x, y) + Math.sqrt(40 * (1 - correlation ** 2)) * Math.cos(x + y);
}

Deno.test("the threshold for valid time and the input frames can be set, and the correlation is kept", () => {
  const scored = (options = {}) => score(flow, sampled(vorticity), sampled(drifting), options);
  assert.deepEqual(scored().curves!.correlation!.median.value, [0.96, 0.92, 0.88, 0.84]);
  assertNear(scored().validTime.median!, 0.4, 1e-12);
  assertNear(scored({ validCorrelation: 0.95 }).validTime.median!, 0.1, 1e-12);
  assertNear(scored({ validCorrelation: 0.85, inputFrames: 2 }).validTime.median!, 0.2, 1e-12);
  assert.throws(() => scored({ validCorrelation: 95 }), /between 0 and 1/);
  assert.throws(() => scored({ inputFrames: 5 }), /frames after frame 4/);
});

Deno.test("a flow's report shows its parameters, vorticity, kinetic energy and correlation", async () => {
  const [truth, prediction] = [vorticity, drifting].map(sampled);
  const read = (_: number, first: number, frames: number) => {
    const cut = ({ data }) => data.subarray(first * SIZE, (first + frames) * SIZE);
    return Promise.resolve({ truth: cut(truth), prediction: cut(prediction) });
  };
  const input = { name: "mine", cases: 1, steps: FRAMES - 1, read, engine: "wasm", threads: 1 };
  const document = reportDocument([await judgeTrajectories({ ...flow, validCorrelation: 0.95 }, input)]);
  assert.match(
    toMarkdown(document),
    /drag = 0\.1.*rectangle of 12\.6 along x by 6\.28 along y, with 24 × 20 points.*stays at 0\.95 or above/,
  );
  const panels = document.blocks.flatMap((block) => block.kind === "figure" ? block.panels : []);
  for (const title of ["Case 1, vorticity w", "Kinetic-energy spectrum", "Correlation with the truth"]) {
    assert.ok(panels.some(({ alt }) => alt === title), title);
  }
  for (const { svg } of panels) {
    assert.doesNotMatch(svg.replace(/base64,[^"]+/g, ""), /NaN|undefined|Infinity/);
  }
});
