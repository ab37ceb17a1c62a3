import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Band, Curve, ExtraScore, FiniteOrNull, Scores, Summary } from "../results/results.ts";
import { drawn, summarise } from "../statistics.ts";
import { validCorrelationOf } from "./accuracy.ts";
import { ExtraScores } from "./extra_scores.ts";
import { FieldSums } from "./field_sums.ts";
import { Spectra } from "./spectra.ts";
import { spreadFrames } from "./spread_frames.ts";

/** A case has diverged once a value is not finite, or is this many times the truth's largest. */
export const DIVERGENCE_FACTOR = 10;
/** Against a truth smaller than this share of the system's amplitude, errors are measured by that share instead. */
const SMALLEST_SCALE = 0.01;
/** A frame that varies by less than this share of the case's largest value is flat but for rounding. */
const FLAT = 1e-6;
/** A flat frame has no correlation. It is valid while the RMS error is within this share of the truth's scale. */
const FLAT_TOLERANCE = 0.05;
/**
 * A frame of the right scale and of correlation c has an MSE of 2(1 − c) times the truth's variance. An MSE is low
 * within this factor of that. For c = 0.8 the limit is 0.7 of the variance, and a blank frame has all of it.
 */
const LOW_ERROR_MARGIN = 1.75;
export const CURVE_POINTS = 100;

export interface ScorerOptions {
  steps: number;
  /** Only MSE, ESE, valid time and divergence, which need no Fourier transform. */
  headlineOnly?: boolean;
  /** For cases that each have their own time step. */
  dtOf?(caseIndex: number): number;
}

interface CaseTotals {
  frames: number;
  validFrames: number;
  lowErrorFrames: number;
  mse: number;
  ese: number;
  largestPrediction: number;
  largestTruth: number;
  mseCurve: number[];
  eseCurve: number[];
  correlationCurve: number[];
  extra: ExtraScores;
}

/** Scores trajectories as they are made. It keeps a few hundred numbers for each case, however long the run. */
export class Scorer {
  readonly #system: System;
  readonly #steps: number;
  readonly #dtOf: (caseIndex: number) => number;
  readonly #curveFrames: number[];
  readonly #spectra?: Spectra;
  readonly #sums = new FieldSums();
  readonly #cases: CaseTotals[] = [];

  constructor(system: System, { steps, headlineOnly = false, dtOf = () => system.dt }: ScorerOptions) {
    this.#dtOf = dtOf;
    this.#system = system;
    this.#steps = steps;
    this.#curveFrames = headlineOnly ? [] : spreadFrames(steps, CURVE_POINTS);
    this.#spectra = headlineOnly ? undefined : new Spectra(system);
  }

  /** Takes one case's next frames as `[frame, field, (y,) x]`. Frame 0 is never given. */
  add(caseIndex: number, prediction: FloatArray, truth: FloatArray): void {
    const size = stateSize(this.#system);
    if (prediction.length !== truth.length || truth.length % size) {
      throw new RangeError(
        `Cannot score ${prediction.length} values against ${truth.length} in frames of ${size}`,
      );
    }
    const totals = this.#cases[caseIndex] ??= {
      frames: 0,
      validFrames: 0,
      lowErrorFrames: 0,
      mse: 0,
      ese: 0,
      largestPrediction: 0,
      largestTruth: 0,
      mseCurve: [],
      eseCurve: [],
      correlationCurve: [],
      extra: new ExtraScores({ ...this.#system, dt: this.#dtOf(caseIndex) }),
    };
    for (let start = 0; start < truth.length; start += size) this.#addFrame(totals, prediction, truth, start);
  }

  #addFrame(totals: CaseTotals, prediction: FloatArray, truth: FloatArray, start: number): void {
    const fields = this.#system.fields.length;
    const size = stateSize(this.#system);
    const sums = this.#sums;
    // Sums over all fields of the prediction p, the truth t, the error e, and their products.
    let p = 0;
    let t = 0;
    let pp = 0;
    let tt = 0;
    let pt = 0;
    let ee = 0;
    for (let field = 0; field < fields; field++) {
      const offset = start + field * size / fields;
      sums.measure(prediction, truth, offset, size / fields);
      p += sums.prediction;
      t += sums.truth;
      pp += sums.predictionSquared;
      tt += sums.truthSquared;
      pt += sums.product;
      ee += sums.errorSquared;
      totals.largestPrediction = Math.max(totals.largestPrediction, sums.largestPrediction);
      totals.largestTruth = Math.max(totals.largestTruth, sums.largestTruth);
      if (!this.#spectra) continue;
      this.#spectra.add(prediction, truth, offset, isUsable(sums.predictionSquared));
      totals.extra.addField(sums, this.#spectra);
    }

    const mse = ee / size;
    const ese = (fields / 2 * (pp - tt) / size) ** 2;
    const variance = (tt - t * t / size) / size;
    const correlation = (pt - p * t / size) / Math.sqrt((pp - p * p / size) * (tt - t * t / size));
    const isFlat = variance <= (FLAT * totals.largestTruth) ** 2;
    const isNearFlat = Math.sqrt(mse) <= FLAT_TOLERANCE * this.#scaleOf(totals);
    const level = validCorrelationOf(this.#system);
    const likeness = isFlat ? Number(isNearFlat) : Number.isFinite(correlation) ? correlation : 0;
    const hasLowError = isFlat ? isNearFlat : mse <= LOW_ERROR_MARGIN * 2 * (1 - level) * variance;
    if (likeness >= level && totals.validFrames === totals.frames) totals.validFrames++;
    if (hasLowError && totals.lowErrorFrames === totals.frames) totals.lowErrorFrames++;
    if (this.#spectra) totals.extra.endFrame(tt === 0 && isNearFlat);
    totals.mse += mse;
    totals.ese += ese;
    if (++totals.frames === this.#curveFrames[totals.mseCurve.length]) {
      totals.mseCurve.push(mse);
      totals.eseCurve.push(ese);
      totals.correlationCurve.push(likeness);
    }
  }

  /** The size of a case's truth so far. It is never zero, or the smallest error would be infinitely large. */
  #scaleOf({ largestTruth }: CaseTotals): number {
    return Math.max(largestTruth, SMALLEST_SCALE * this.#system.amplitude);
  }

  finish(): Scores {
    const cases = Array.from(this.#cases);
    const steps = this.#steps;
    const { dt } = this.#system;
    if (cases.length === 0 || cases.some((totals) => totals?.frames !== steps)) {
      throw new RangeError(`Cannot finish scoring: every case needs its ${steps} frames`);
    }
    const diverged = cases.map((totals) =>
      !Number.isFinite(totals.mse) || totals.largestPrediction > DIVERGENCE_FACTOR * this.#scaleOf(totals)
    );
    const errors = (values: number[]) => summarise(values.map((value, i) => diverged[i] ? Infinity : value));
    const times = (values: number[]) => summarise(values, values.map((value, i) => diverged[i] ? 0 : value));
    const divergedCases = range(cases.length).filter((i) => diverged[i]);
    const headline = {
      cases: cases.length,
      steps,
      diverged: divergedCases.length,
      divergedCases,
      mse: errors(cases.map(({ mse }) => mse / steps)),
      ese: errors(cases.map(({ ese }) => ese / steps)),
      validTime: times(cases.map(({ validFrames }, i) => validFrames * this.#dtOf(i))),
    };
    if (!this.#spectra) return headline;

    const extras = cases.map(({ extra }) => extra.finish());
    const extra = Object.fromEntries((Object.keys(extras[0]) as ExtraScore[]).map((name) => [
      name,
      (name === "correlationTime" ? times : errors)(extras.map((values) => values[name])),
    ])) as Record<ExtraScore, Summary>;
    const curves = {
      time: this.#curveFrames.map((frame) => drawn(frame * dt)!),
      mse: curveOf(cases.map(({ mseCurve }) => mseCurve)),
      ese: curveOf(cases.map(({ eseCurve }) => eseCurve)),
      ...(this.#system.chaotic || this.#system.vorticity) &&
        { correlation: curveOf(cases.map(({ correlationCurve }) => correlationCurve)) },
    };
    const check = this.#system.chaotic &&
      { lowErrorTime: times(cases.map(({ lowErrorFrames }, i) => lowErrorFrames * this.#dtOf(i))) };
    return { ...headline, ...check, ...this.#spectra.finish(), curves, extra };
  }
}

/** Whether a field with this sum of squares can share a float64 transform with the truth. */
export function isUsable(squares: number): boolean {
  return squares < 1e24;
}

function curveOf(byCase: number[][]): Curve {
  const points = byCase[0].map((_, point) => summarise(byCase.map((values) => values[point])));
  const band = (values: FiniteOrNull[], intervals: [FiniteOrNull, FiniteOrNull][]): Band => ({
    value: values.map(drawn),
    low: intervals.map(([low]) => drawn(low)),
    high: intervals.map(([, high]) => drawn(high)),
  });
  return {
    mean: band(points.map(({ mean }) => mean), points.map(({ meanInterval }) => meanInterval)),
    median: band(points.map(({ median }) => median), points.map(({ medianInterval }) => medianInterval)),
  };
}
