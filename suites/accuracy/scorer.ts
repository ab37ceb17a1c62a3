import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Band, Curve, ExtraScore, FiniteOrNull, Scores, Summary } from "../results/results.ts";
import { drawn, summarise } from "../statistics.ts";
import { CORRELATION_LEVEL, ExtraScores } from "./extra_scores.ts";
import { FieldSums } from "./field_sums.ts";
import { Spectra } from "./spectra.ts";
import { spreadFrames } from "./spread_frames.ts";

/** A case has diverged once a value is not finite, or is this many times the truth's largest. */
export const DIVERGENCE_FACTOR = 10;
export const CURVE_POINTS = 100;

export interface ScorerOptions {
  steps: number;
  /** Only MSE, ESE, valid time and divergence, which need no Fourier transform. */
  headlineOnly?: boolean;
}

interface CaseTotals {
  frames: number;
  validFrames: number;
  mse: number;
  ese: number;
  largestPrediction: number;
  largestTruth: number;
  mseCurve: number[];
  eseCurve: number[];
  extra: ExtraScores;
}

/** Scores trajectories as they are made. It keeps a few hundred numbers for each case, however long the run. */
export class Scorer {
  readonly #system: System;
  readonly #steps: number;
  readonly #curveFrames: number[];
  readonly #spectra?: Spectra;
  readonly #sums = new FieldSums();
  readonly #cases: CaseTotals[] = [];

  constructor(system: System, { steps, headlineOnly = false }: ScorerOptions) {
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
      mse: 0,
      ese: 0,
      largestPrediction: 0,
      largestTruth: 0,
      mseCurve: [],
      eseCurve: [],
      extra: new ExtraScores(this.#system),
    };
    for (let start = 0; start < truth.length; start += size) this.#addFrame(totals, prediction, truth, start);
  }

  #addFrame(totals: CaseTotals, prediction: FloatArray, truth: FloatArray, start: number): void {
    const fields = this.#system.fields.length;
    const size = stateSize(this.#system);
    const sums = this.#sums;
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
    if (this.#spectra) totals.extra.endFrame();

    const mse = ee / size;
    const ese = (fields / 2 * (pp - tt) / size) ** 2;
    const correlation = (pt - p * t / size) / Math.sqrt((pp - p * p / size) * (tt - t * t / size));
    const valid = correlation >= CORRELATION_LEVEL && correlation < Infinity;
    if (valid && totals.validFrames === totals.frames) totals.validFrames++;
    totals.mse += mse;
    totals.ese += ese;
    if (++totals.frames === this.#curveFrames[totals.mseCurve.length]) {
      totals.mseCurve.push(mse);
      totals.eseCurve.push(ese);
    }
  }

  finish(): Scores {
    const cases = Array.from(this.#cases);
    const steps = this.#steps;
    const { dt } = this.#system;
    if (cases.length === 0 || cases.some((totals) => totals?.frames !== steps)) {
      throw new RangeError(`Cannot finish scoring: every case needs its ${steps} frames`);
    }
    const diverged = cases.map(({ mse, largestPrediction, largestTruth }) =>
      !Number.isFinite(mse) || largestPrediction > DIVERGENCE_FACTOR * largestTruth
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
      validTime: times(cases.map(({ validFrames }) => validFrames * dt)),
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
    };
    return { ...headline, ...this.#spectra.finish(), curves, extra };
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
