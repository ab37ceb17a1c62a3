import { range } from "../../runtime/support/arrays.ts";
import type { Posterior } from "../../surrogate/model.ts";
import type { Contender } from "../../systems/contender.ts";
import { stateSize } from "../../systems/system.ts";
import { FieldSums } from "../accuracy/field_sums.ts";
import { FrameRecorder } from "../accuracy/frame_recorder.ts";
import { type CaseSet, holds, rollOut } from "../accuracy/roll_out.ts";
import { CURVE_POINTS, Scorer } from "../accuracy/scorer.ts";
import { spreadFrames } from "../accuracy/spread_frames.ts";
import type { EnsembleRecorders } from "../results/examples.ts";
import type { FiniteOrNull, Scores, Uncertainty } from "../results/results.ts";
import { drawn, finiteOrNull } from "../statistics.ts";
import type { Tick } from "../study/run_options.ts";
import { BAND_STEPS, BandScorer } from "./band_scorer.ts";
import { DrawWatch } from "./draw_watch.ts";
import type { EnsembleSource } from "./ensemble_source.ts";

const DRAWS_SHOWN = 5;

/** Scores BAR-DenseED's mean as any contender's, and its σ with and without the fitted scale. */
export async function scoreEnsemble(
  source: EnsembleSource,
  calibration: Posterior["calibration"],
  network: Contender,
  caseSet: CaseSet,
  tick?: Tick,
): Promise<{ scores: Scores; uncertainty: Uncertainty; recorders: EnsembleRecorders }> {
  const { system, steps, cases } = caseSet;
  const size = stateSize(system);
  const scale = calibration?.scale ?? 1;
  const bandSteps = Math.min(steps, BAND_STEPS);
  const scorer = new Scorer(system, { steps });
  const raw = new BandScorer(1);
  const scaled = new BandScorer(scale);
  const watch = new DrawWatch(system, source.members, cases, steps);
  const sums = new FieldSums();
  const newRecorder = () => new FrameRecorder(system, steps);
  const shown = range(Math.min(DRAWS_SHOWN, source.members));
  const recorders = { mean: newRecorder(), deviation: newRecorder(), scale, draws: shown.map(newRecorder) };
  const spread = spreadFrames(steps, CURVE_POINTS).map((frame) => ({ frame, variance: 0, error: 0 }));

  await rollOut(source, caseSet, (output, piece) => {
    const { caseIndex, firstFrame, truth } = piece;
    const mean = piece.of(output.mean);
    const deviation = piece.of(output.deviation);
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
    recorders.mean.add(caseIndex, firstFrame, mean);
    recorders.deviation.add(caseIndex, firstFrame, deviation);
    recorders.draws.forEach((recorder, draw) =>
      recorder.add(caseIndex, firstFrame, piece.of(output.draws, draw))
    );
  }, tick);

  const uncertainty = {
    draws: source.members,
    cases,
    steps: bandSteps,
    scale,
    calibrationCases: calibration?.cases ?? 0,
    raw: raw.finish(),
    scaled: scaled.finish(),
    networkMae: await meanAbsoluteError(network, { ...caseSet, steps: bandSteps }),
    spread: {
      time: spread.map(({ frame }) => drawn(frame * system.dt)!),
      spread: spread.map(({ variance }) => drawn(Math.sqrt(variance))),
      error: spread.map(({ error }) => drawn(Math.sqrt(error))),
    },
    ...watch.finish(),
  };
  return { scores: scorer.finish(), uncertainty, recorders };
}

async function meanAbsoluteError(contender: Contender, caseSet: CaseSet): Promise<FiniteOrNull> {
  let total = 0;
  await rollOut(contender, caseSet, (output, { of, truth }) => {
    const prediction = of(output);
    let errors = 0;
    for (let i = 0; i < truth.length; i++) errors += Math.abs(prediction[i] - truth[i]);
    total += errors;
  });
  return finiteOrNull(total / (caseSet.cases * caseSet.steps * stateSize(caseSet.system)));
}
