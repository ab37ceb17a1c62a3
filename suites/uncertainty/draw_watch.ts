import { type FloatArray, maxAbs, range, sum } from "../../runtime/support/arrays.ts";
import { gridSize } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { holds, type Piece } from "../accuracy/roll_out.ts";
import { DIVERGENCE_FACTOR, isUsable } from "../accuracy/scorer.ts";
import { Spectra } from "../accuracy/spectra.ts";
import { spreadFrames } from "../accuracy/spread_frames.ts";
import type { Uncertainty } from "../results/results.ts";
import { drawn } from "../statistics.ts";

/** The draws' spectra are only drawn, so a sample of frames will do. */
const SPECTRUM_FRAMES = 25;

/** Follows the single draws, whose divergence the mean could hide. */
export class DrawWatch {
  readonly #system: System;
  readonly #frames: number[];
  readonly #spectra: Spectra[];
  readonly #largest: Float64Array[];
  readonly #largestTruth: Float64Array;

  constructor(system: System, draws: number, cases: number, steps: number) {
    this.#system = system;
    this.#frames = spreadFrames(steps, SPECTRUM_FRAMES);
    this.#spectra = range(draws).map(() => new Spectra(system));
    this.#largest = range(draws).map(() => new Float64Array(cases));
    this.#largestTruth = new Float64Array(cases);
  }

  add(draws: FloatArray, piece: Piece): void {
    const { caseIndex, firstFrame, truth } = piece;
    const { fields } = this.#system;
    const starts = this.#frames.filter((frame) => holds(piece, frame))
      .flatMap((frame) =>
        fields.map((_, field) => ((frame - firstFrame) * fields.length + field) * gridSize(this.#system))
      );
    this.#largestTruth[caseIndex] = Math.max(this.#largestTruth[caseIndex], maxAbs(truth));
    this.#spectra.forEach((spectra, draw) => {
      const values = piece.of(draws, draw);
      const largest = maxAbs(values);
      this.#largest[draw][caseIndex] = Math.max(this.#largest[draw][caseIndex], largest);
      for (const start of starts) spectra.add(values, truth, start, isUsable(largest ** 2));
    });
  }

  finish(): Pick<Uncertainty, "divergedDraws" | "drawSpectrum"> {
    const diverged = this.#largest.map((byCase) =>
      byCase.filter((largest, i) => !(largest <= DIVERGENCE_FACTOR * this.#largestTruth[i])).length
    );
    const densities = this.#spectra.map((spectra) => spectra.density("prediction"));
    const average = (value: (density: number[]) => number) => sum(densities.map(value)) / densities.length;
    const mean = densities[0].map((_, k) => average((density) => density[k]));
    const deviation = mean.map((centre, k) => Math.sqrt(average((density) => (density[k] - centre) ** 2)));
    return {
      divergedDraws: sum(diverged),
      drawSpectrum: { mean: mean.map(drawn), deviation: deviation.map(drawn) },
    };
  }
}
