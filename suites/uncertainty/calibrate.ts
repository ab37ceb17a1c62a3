import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { Engine } from "../../surrogate/engines/engine.ts";
import type { Model } from "../../surrogate/model.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { type CaseSet, rollOut } from "../accuracy/roll_out.ts";
import { groundTruth } from "../accuracy/truth.ts";
import { Cache } from "../cache.ts";
import type { Progress, Tick } from "../study/run_options.ts";
import { BAND_STEPS, BAND_WIDTH } from "./band_scorer.ts";
import { type EnsembleSource, ensembleSource } from "./ensemble_source.ts";

const COVERAGE = 0.95;
// log₂(|error| / σ) is counted in bins that are about 1% wide, so that no value has to be kept.
const OCTAVES = 30;
const BINS_AN_OCTAVE = 64;

export interface CalibrationOptions {
  /** Fixes the cases, which no test set shares, and the draws unless `drawSeed` does. */
  seed: number;
  drawSeed?: number;
  cases: number;
  draws: number;
  steps?: number;
  batch?: number;
  cache?: Cache;
  progress?: Progress;
}

/**
 * Gives the posterior the factor on σ with which its 95% band covers 95% of the truth. The weights stay as they
 * are. The model comes back without a factor if too many draws diverge for any to do that.
 */
export async function calibratePosterior(
  system: System,
  model: Model,
  engine: Engine,
  target: CpuTarget,
  { seed, drawSeed = seed, cases, draws, batch = 16, cache = new Cache(), progress, ...options }:
    CalibrationOptions,
): Promise<Model> {
  if (!model.posterior) return model;
  const steps = Math.min(options.steps ?? system.testSteps, BAND_STEPS);
  const half = (offset: number): Tick => (done, total) => progress?.("calibration", offset + done / total, 2);
  const truth = await groundTruth(
    system,
    target,
    cache,
    { seed, set: "calibration", cases, steps, batch },
    half(0),
  );
  const source = ensembleSource(system, model, engine, { draws, seed: drawSeed });
  const scale = await fitScale(source, { system, truth, cases, steps, batch }, half(1));
  const calibration = scale === undefined ? undefined : { scale, cases, steps, draws };
  return { ...model, posterior: { ...model.posterior, calibration } };
}

export async function fitScale(
  source: EnsembleSource,
  caseSet: CaseSet,
  tick?: Tick,
): Promise<number | undefined> {
  const bins = new Float64Array(2 * OCTAVES * BINS_AN_OCTAVE);
  await rollOut(source, caseSet, (output, { of, truth }) => {
    const mean = of(output.mean);
    const deviation = of(output.deviation);
    for (let i = 0; i < truth.length; i++) {
      const bin = (Math.log2(Math.abs(mean[i] - truth[i]) / deviation[i]) + OCTAVES) * BINS_AN_OCTAVE;
      if (bin < bins.length) bins[bin > 0 ? bin | 0 : 0]++;
    }
  }, tick);
  let wanted = COVERAGE * caseSet.cases * caseSet.steps * stateSize(caseSet.system);
  const bin = bins.findIndex((count) => (wanted -= count) <= 0);
  return bin < 0 ? undefined : 2 ** ((bin + 1) / BINS_AN_OCTAVE - OCTAVES) / BAND_WIDTH;
}
