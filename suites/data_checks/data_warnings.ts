import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import type { System } from "../../systems/system.ts";
import { equationMisfit } from "./equation_misfit.ts";
import { findFrameShift, type FrameReader } from "./frame_shift.ts";

/** Converged data is below 1e-4, and first-order schemes at their usual steps come to a few per cent. */
const LARGEST_MISFIT = 0.05;

/** A truth and a prediction, lined up frame by frame. Frame 0 is the initial state. */
export interface Pair {
  cases: number;
  steps: number;
  read(
    caseIndex: number,
    firstFrame: number,
    frames: number,
  ): Promise<Record<"truth" | "prediction", FloatArray>>;
}

function readerOf(pair: Pair, side: "truth" | "prediction"): FrameReader {
  return async (caseIndex, frame) => (await pair.read(caseIndex, frame, 1))[side];
}

/** Signs that a user's files are not what they were said to be. `shift` is the one that has been applied. */
export async function dataWarnings(
  system: System,
  pair: Pair,
  target: CpuTarget,
  shift = 0,
): Promise<string[]> {
  const warnings = [await shiftWarning(pair, shift), await equationWarning(system, pair, target)];
  return warnings.filter((warning) => warning !== undefined);
}

async function equationWarning(system: System, pair: Pair, target: CpuTarget): Promise<string | undefined> {
  const names = (["length", "dt", "nu"] as const).filter((name) => system[name] !== undefined);
  const values = names.map((name) => `${name} ${Number(system[name]!.toPrecision(6))}`);
  const equation = `${system.formula} with ${values.join(", ")}`;
  const fit = await equationMisfit(system, readerOf(pair, "truth"), pair, target);
  if (!fit) {
    return `the truth was not checked against ${equation}: the solver cannot advance its states in a few seconds`;
  }
  if (fit.misfit <= LARGEST_MISFIT) return undefined;
  return `the truth does not seem to satisfy ${equation}: its change in one frame is ` +
    `${Math.round(100 * fit.misfit)}% away from the solver's. ` +
    (fit.dt ? `Its frames seem to be about ${Number(fit.dt.toPrecision(2))} apart. ` : "") +
    `Check ${names.map((name) => `--${name}`).join(", ")} and the axes`;
}

async function shiftWarning(pair: Pair, shift: number): Promise<string | undefined> {
  const found = await findFrameShift(readerOf(pair, "truth"), readerOf(pair, "prediction"), pair);
  if (!found) return undefined;
  const remedy = `If so, use --shift ${shift + found} --steps ${pair.steps - 1}`;
  return "the prediction seems shifted by one frame: each of its first frames fits the truth's " +
    `${found > 0 ? "next" : "previous"} frame far better than its own. ` +
    (shift + found <= 1 ? remedy : "Check where it starts");
}
