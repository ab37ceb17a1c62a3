import { range } from "../support/arrays.ts";
import type { Posterior } from "../surrogate/model.ts";
import type { Contender } from "../systems/contender.ts";
import { stateSize } from "../systems/system.ts";
import { BAND_STEPS, BandScorer } from "./band_scorer.ts";
import { DrawWatch } from "./draw_watch.ts";
import type { EnsembleSource } from "./ensemble_source.ts";
import type { EnsembleTapes } from "./examples.ts";
import { FieldSums } from "./field_sums.ts";
import type { Figure, Scores, Uncertainty } from "./results.ts";
import { type Course, holds, rollOut } from "./roll_out.ts";
import type { Tick } from "./run_options.ts";
import { CURVE_POINTS, Scorer } from "./scorer.ts";
import { spreadFrames } from "./spread_frames.ts";
import { drawn, figure } from "./statistics.ts";
import { Tape } from "./tape.ts";

const DRAWS_SHOWN = 5;

/** Scores BAR-DenseED's mean as any contender's, and its σ with and without the fitted scale. */
export async function scoreEnsemble(
  source: EnsembleSource,
  calibration: Posterior["calibration"],
  network: Contender,
  course: Course,
  tick?: Tick,
): Promise<{ scores: Scores; uncertainty: Uncertainty; tapes: EnsembleTapes }> {
  const { system, steps, cases } = course, size = stateSize(system);
  const scale = calibration?.scale ?? 1, bandSteps = Math.min(steps, BAND_STEPS);
  const scorer = new Scorer(system, { steps }), raw = new BandScorer(1), scaled = new BandScorer(scale);
  const watch = new DrawWatch(system, source.members, cases, steps), sums = new FieldSums();
  const newTape = () => new Tape(system, steps);
  const shown = range(Math.min(DRAWS_SHOWN, source.members));
  const tapes = { mean: newTape(), deviation: newTape(), scale, draws: shown.map(newTape) };
  const spread = spreadFrames(steps, CURVE_POINTS).map((frame) => ({ frame, variance: 0, error: 0 }));

  await rollOut(source, course, (output, piece) => {
    const { caseIndex, firstFrame, truth } = piece;
    const mean = piece.of(output.mean), deviation = piece.of(output.deviation);
    scorer.add(caseIndex, mean, truth);
    const early = truth.subarray(0, Math.max(0, bandSteps + 1 - firstFrame) * size);
    for (const band of [raw, scaled]) band.add(caseIndex, mean, deviation, early);
    for (const point of spread.filter(({ frame }) => holds(piece, frame))) {
      sums.measure(mean, truth, (point.frame - firstFrame) * size, size);
      point.error += sums.errorSquared / (size * cases);
      sums.measure(deviation, truth, (point.frame - firstFrame) * size, size);
      point.variance += sums.predictionSquared / (size * cases);
    }
    watch.add(output.draws, piece);
    tapes.mean.add(caseIndex, firstFrame, mean);
    tapes.deviation.add(caseIndex, firstFrame, deviation);
    tapes.draws.forEach((tape, draw) => tape.add(caseIndex, firstFrame, piece.of(output.draws, draw)));
  }, tick);

  const uncertainty = {
    draws: source.members,
    cases,
    steps: bandSteps,
    scale,
    calibrationCases: calibration?.cases ?? 0,
    raw: raw.finish(),
    scaled: scaled.finish(),
    networkMae: await meanAbsoluteError(network, { ...course, steps: bandSteps }),
    spread: {
      time: spread.map(({ frame }) => drawn(frame * system.dt)!),
      spread: spread.map(({ variance }) => drawn(Math.sqrt(variance))),
      error: spread.map(({ error }) => drawn(Math.sqrt(error))),
    },
    ...watch.finish(),
  };
  return { scores: scorer.finish(), uncertainty, tapes };
}

async function meanAbsoluteError(contender: Contender, course: Course): Promise<Figure> {
  let total = 0;
  await rollOut(contender, course, (output, { of, truth }) => {
    const prediction = of(output);
    let errors = 0;
    for (let i = 0; i < truth.length; i++) errors += Math.abs(prediction[i] - truth[i]);
    total += errors;
  });
  return figure(total / (course.cases * course.steps * stateSize(course.system)));
}
