import { Random } from "../../runtime/support/random.ts";
import { FrameRecorder } from "../../suites/accuracy/frame_recorder.ts";
import { Scorer } from "../../suites/accuracy/scorer.ts";
import { examplesOf } from "../../suites/results/examples.ts";
import { packPicture, unpackPicture } from "../../suites/results/picture.ts";
import { BandScorer } from "../../suites/uncertainty/band_scorer.ts";
import { assert, assertNear } from "../assert.ts";
import { projectPath } from "../needs.ts";
import { scoreFunctions, shaped } from "./fixtures.ts";

const golden = JSON.parse(Deno.readTextFileSync(projectPath("tests/golden/scores.json")));

function scoreGolden({ shape, dt, truth, prediction }: typeof golden, framesAtATime: number) {
  const [cases, frames] = shape, size = truth.length / (cases * frames);
  const scorer = new Scorer(shaped(shape.at(-1), shape.length === 4 ? 1 : 2, dt), { steps: frames - 1 });
  for (let frame = 1; frame < frames; frame += framesAtATime) {
    for (let i = 0; i < cases; i++) {
      const end = Math.min(frames, frame + framesAtATime);
      const cut = (values: number[]) =>
        Float64Array.from(values.slice((i * frames + frame) * size, (i * frames + end) * size));
      scorer.add(i, cut(prediction), cut(truth));
    }
  }
  return scorer.finish();
}

for (const sample of golden.trajectories) {
  Deno.test(`scores of [${sample.shape}] agree with scores.py, exponax and The Well`, () => {
    const scores = scoreGolden(sample, 3), all = { ...scores, ...scores.extra } as typeof golden;
    for (const [name, values] of Object.entries<number[]>(sample.perCase)) {
      values.forEach((value, i) => assertNear(all[name].perCase[i], value, 1e-9, `${name} of case ${i}`));
      assertNear(all[name].mean, (values[0] + values[1] + values[2]) / 3, 1e-9, `mean ${name}`);
      assertNear(all[name].median, values.toSorted((a, b) => a - b)[1], 1e-9, `median ${name}`);
    }
    const drawnNear = (actual: (number | null)[], expected: number[]) =>
      expected.forEach((value, i) => assertNear(actual[i]! / value, 1, 1e-3));
    drawnNear(scores.curves!.mse.mean.value, sample.meanMseCurve);
    if (sample.spectrum) {
      drawnNear(scores.spectrum!.prediction, sample.spectrum);
      assertNear(scores.spectrumError!, sample.spectrumError, 1e-12);
    }
    const frameByFrame = scoreGolden(sample, 1);
    assert.deepEqual([frameByFrame.mse, frameByFrame.extra], [scores.mse, scores.extra]);
  });
}

Deno.test("an error of known modes lands in its own Fourier bands and in the conservation error", () => {
  const error = (x: number) => 0.3 + 0.4 * Math.sin(4 * x) + 0.2 * Math.cos(5 * x) + 0.1 * Math.sin(13 * x);
  const { extra } = scoreFunctions({}, (_, __, x) => Math.sin(x), (_, __, x) => Math.sin(x) + error(x));
  assertNear(extra!.conservationError.mean!, 0.3, 1e-12);
  assertNear(extra!.fourierLow.mean!, Math.sqrt(0.3 ** 2 + 0.4 ** 2 / 2), 1e-12);
  assertNear(extra!.fourierMid.mean!, 0.2 / Math.SQRT2, 1e-12);
  assertNear(extra!.fourierHigh.mean!, 0.1 / Math.SQRT2, 1e-12);
});

Deno.test("a 2D wave's energy lands in the shell of its wavenumber", () => {
  const scorer = new Scorer(shaped(16, 2), { steps: 1 });
  const wave = Float64Array.from(
    { length: 512 },
    (_, n) => Math.cos(Math.PI * (3 * (n % 16) - 4 * (n >> 4)) / 8),
  );
  scorer.add(0, wave.map((value) => 2 * value), wave);
  const { spectrum, spectrumError } = scorer.finish();
  spectrum!.truth.forEach((energy, shell) => assertNear(energy!, shell === 5 ? 128 : 0, 1e-9));
  assertNear(spectrumError!, Math.log10(4), 1e-12);
});

Deno.test("diverged cases are counted, rank worst, and are never a zero error", () => {
  const truth = (_: number, __: number, x: number) => Math.sin(x);
  const last = [1.1, NaN, 1.2, 1e200, 11];
  const scores = scoreFunctions(
    { cases: 5 },
    truth,
    (i, frame, x) => Math.sin(x) * (frame === 4 ? last[i] : 1),
  );
  assert.deepEqual([scores.diverged, scores.divergedCases], [3, [1, 3, 4]]);
  assert.deepEqual([scores.mse.mean, scores.mse.median, scores.mse.perCase[4]], [null, null, null]);
  assert.deepEqual([scores.validTime.median, scores.spectrumError], [0, null]);
  assertNear(scores.spectrum!.truth[1]!, 8, 1e-9, "the truth's own spectrum");
  assert.deepEqual(JSON.parse(JSON.stringify(scores)), scores);

  const one = scoreFunctions({ cases: 3 }, truth, (i, _, x) => Math.sin(x) * last[i]);
  assertNear(one.mse.median!, 0.2 ** 2 / 2, 1e-12);
  assert.equal(one.mse.mean, null);
});

Deno.test("valid time does not resume when the correlation recovers", () => {
  const scores = scoreFunctions(
    {},
    (_, __, x) => Math.sin(x),
    (_, frame, x) => Math.sin(x + (frame === 3 ? 1 : 0)),
  );
  assertNear(scores.validTime.median!, 0.2, 1e-12);
});

Deno.test("a case that lacks frames cannot be scored as if it had them", () => {
  const scorer = new Scorer(shaped(8), { steps: 2 });
  scorer.add(0, new Float32Array(8), new Float32Array(8));
  assert.throws(() => scorer.finish(), /needs its 2 frames/);
});

Deno.test("the CRPS equals the integral that defines it", () => {
  for (const [error, sigma, crps] of golden.crps) {
    const scorer = new BandScorer(2);
    scorer.add(0, Float64Array.of(error), Float64Array.of(sigma / 2), Float64Array.of(0));
    assertNear(scorer.finish().crps.mean!, crps, 2e-6);
  }
});

Deno.test("an honest Gaussian is covered at every level, and one of half the width is not", () => {
  const random = new Random(1), count = 100_000;
  const deviation = Float64Array.from({ length: count }, () => random.uniform(0.1, 2));
  const truth = deviation.map((sigma) => random.normal(0, sigma));
  const [honest, narrow] = [1, 0.5].map((scale) => {
    const scorer = new BandScorer(scale);
    scorer.add(0, new Float64Array(count), deviation, truth);
    return scorer.finish();
  });
  assertNear(honest.coverage.mean!, 0.95, 0.003);
  assertNear(narrow.coverage.mean!, 0.6729, 0.005);
  assert.ok(honest.calibration.nominal.includes(0.95));
  honest.calibration.nominal.forEach((level, i) => assertNear(honest.calibration.observed[i]!, level, 0.006));
  assert.ok(honest.crps.mean! < narrow.crps.mean!);
});

Deno.test("a picture keeps its range, and marks what is not finite", () => {
  const picture = packPicture(Float32Array.of(-2, 0.5, NaN, 3, Infinity, 1), 3),
    values = unpackPicture(picture);
  assert.deepEqual([picture.width, picture.height, values[0], values[2], values[3], values[4]], [
    3,
    2,
    -2,
    NaN,
    3,
    NaN,
  ]);
  assertNear(values[5], 1, 5 / 508);
});

Deno.test("a blow-up is left blank in a picture, and the frames before it keep their colours", async () => {
  const system = shaped(8),
    recorder = new FrameRecorder(system, 2),
    state = Float64Array.of(0, 1, 2, 3, 4, 5, 6, 7);
  recorder.add(0, 1, Float64Array.of(...state, ...state.map(() => 1e35)));
  const truth = { initial: () => Promise.resolve(state), read: () => Promise.resolve(state) };
  const caseSet = { system, truth, cases: 1, steps: 2, batch: 1 };
  const { views } = await examplesOf(caseSet, { predictions: [{ contender: "network", recorder }] });
  const values = [...unpackPicture(views[0].predictions[0].value)].map(Math.round);
  assert.deepEqual(values, [...state, ...Array(8).fill(NaN)]);
});
