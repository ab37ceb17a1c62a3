import { gridSize } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { ExtraScore } from "../results/results.ts";
import { validCorrelationOf } from "./accuracy.ts";
import type { FieldSums } from "./field_sums.ts";
import type { Spectra } from "./spectra.ts";

/** The Well's guard against a constant field. */
const VARIANCE_FLOOR = 1e-7;

/** No error is no error, even beside a truth of zero. */
function relative(error: number, truth: number): number {
  return error === 0 ? 0 : error / truth;
}

/** One case's running totals of the scores that APEBench, PDEBench and The Well quote. */
export class ExtraScores {
  readonly #system: System;
  readonly #bands = new Float64Array(3);
  #frames = 0;
  #correlatedFrames = 0;
  #frameNrmse = 0;
  #frameCorrelation = 0;
  #nrmse = 0;
  #logNrmse = 0;
  #gradient = 0;
  #largest = 0;
  #drift = 0;
  #vrmse = 0;

  constructor(system: System) {
    this.#system = system;
  }

  addField(sums: FieldSums, { errorGradient, truthGradient, bandErrors }: Spectra): void {
    const size = gridSize(this.#system);
    const variance = Math.max(0, sums.truthSquared - sums.truth ** 2 / size) / (size - 1);
    this.#frameNrmse += Math.sqrt(relative(sums.errorSquared, sums.truthSquared));
    this.#frameCorrelation += sums.product / Math.sqrt(sums.predictionSquared * sums.truthSquared);
    this.#gradient += relative(
      Math.sqrt(errorGradient[0]) + Math.sqrt(errorGradient[1]),
      Math.sqrt(truthGradient[0]) + Math.sqrt(truthGradient[1]),
    );
    this.#largest = Math.max(this.#largest, sums.largestError);
    this.#drift += ((sums.prediction - sums.truth) / size) ** 2;
    this.#vrmse += Math.sqrt(sums.errorSquared / size / (variance + VARIANCE_FLOOR));
    for (let band = 0; band < 3; band++) this.#bands[band] += bandErrors[band];
  }

  /** A truth of zeros correlates with nothing, so the caller says whether the prediction was close to it. */
  endFrame(isCloseToZeroTruth: boolean): void {
    const correlated = isCloseToZeroTruth ||
      this.#frameCorrelation / this.#system.fields.length >= validCorrelationOf(this.#system);
    if (correlated && this.#correlatedFrames === this.#frames) this.#correlatedFrames++;
    this.#nrmse += this.#frameNrmse;
    this.#logNrmse += Math.log(this.#frameNrmse);
    this.#frameNrmse = this.#frameCorrelation = 0;
    this.#frames++;
  }

  finish(): Record<ExtraScore, number> {
    const frames = this.#frames;
    const fields = frames * this.#system.fields.length;
    return {
      nrmse: this.#nrmse / frames,
      nrmseGeometric: Math.exp(this.#logNrmse / frames),
      h1: (this.#nrmse + this.#gradient) / frames,
      maxError: this.#largest,
      conservationError: Math.sqrt(this.#drift / fields),
      fourierLow: Math.sqrt(this.#bands[0] / fields),
      fourierMid: Math.sqrt(this.#bands[1] / fields),
      fourierHigh: Math.sqrt(this.#bands[2] / fields),
      vrmse: this.#vrmse / fields,
      correlationTime: this.#correlatedFrames * this.#system.dt,
    };
  }
}
