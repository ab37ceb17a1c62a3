// Settings that suit a system, and are no part of it: the sizes of a network, the numbers of a recipe, and what the
// paper reports. The built-in systems have their own. An equation file may state `network` and `tuned`.
import type { SystemDefinition } from "../definition.ts";
import { grayScott } from "../equations/gray_scott.ts";
import { kolmogorov } from "../equations/kolmogorov.ts";
import type { Discretisation } from "../stencils/discretisation.ts";
import type { System } from "../system.ts";
import { burgers1dPresets } from "./burgers1d.ts";
import { burgers2dPresets } from "./burgers2d.ts";
import { ksPresets } from "./ks.ts";
import type { PaperSchedule, TunedSchedule } from "./schedules.ts";

export interface Presets {
  denseed: DenseedSizes;
  tuned: TunedSchedule;
  /** Only the paper's own systems have the rest. */
  paper?: PaperSchedule;
  quoted?: QuotedFigures;
  /** The paper's own finite-difference baseline, where it had one. */
  paperBaseline?: { discretisation: Discretisation; dt: number };
  /** The batches that `speed` and the peers time. Changing one breaks comparison with earlier figures. */
  timedBatches?: { small: number; large: number };
}

/** The sizes that set one DenseED apart from another. A `denseed/1` file does not state them, so they must not change. */
export interface DenseedSizes {
  /** States in the input window. */
  history: number;
  /** The last of these convolutions has stride 2. */
  encoder: { channels: number; kernel: number }[];
  denseLayers: number;
}

/** What Geneva and Zabaras (2020) report for a system. Reports label every one of these as quoted. */
export interface QuotedFigures {
  /** The length of the run that they timed. */
  steps: number;
  /** Wall-clock for one case, on their hardware. */
  timings: { kind: "solver" | "network"; label: string; hardware: "CPU" | "GTX 1080 Ti"; seconds: number }[];
  /** On a GTX 1080 Ti. */
  trainingHours?: number;
}

const FROM_THE_PAPER = new Map([["ks", ksPresets], ["burgers1d", burgers1dPresets], [
  "burgers2d",
  burgers2dPresets,
]]);

const USUAL_DENSEED: DenseedSizes = {
  history: 2,
  encoder: [{ channels: 32, kernel: 5 }, { channels: 32, kernel: 3 }],
  denseLayers: 2,
};

/**
 * What the other built-in systems change in the defaults, tuned on validation cases. They are known by their definition,
 * since an equation file may share a name with one.
 */
const CHANGES = new Map<SystemDefinition, Pick<SystemDefinition, "network" | "tuned">>([
  // The vorticity changes by about its own size in five steps, so the increments are large.
  [kolmogorov, { tuned: { scale: 2, updates: { quick: 8000, full: 60_000 } } }],
  // Its patterns are short waves, so stressing the long ones does harm.
  [grayScott, {
    network: { ...USUAL_DENSEED, history: 1 },
    tuned: { scale: 0.2, longWaves: { reach: 0, gain: 0 } },
  }],
]);

export function presetsOf(system: System): Presets {
  const { name, dims, points, amplitude, trainSteps, definition } = system;
  const { network = USUAL_DENSEED, tuned } = CHANGES.get(definition) ?? definition;
  return FROM_THE_PAPER.get(name) ?? {
    denseed: network,
    tuned: {
      discretisation: "central6-skew",
      longWaves: { reach: Math.ceil(points / 16), gain: 30 },
      updates: dims === 1 ? { quick: 8000, full: 60_000 } : { quick: 4000, full: 30_000 },
      batch: dims === 1 ? 8 : 2,
      unroll: 1,
      rate: 8e-3,
      scale: 0.05 * amplitude,
      pool: 64,
      horizon: trainSteps,
      swagRate: 5e-5,
      ...tuned,
    },
  };
}
