// A sweep is one study for each value of a parameter.
import { InputError } from "../../runtime/support/errors.ts";
import type { Results } from "../results/results.ts";
import type { StudySettings } from "../study/settings.ts";

export const SWEEP_FILE = "sweep.json";
export const SWEEP_FORMAT = "fairstep-sweep/1";

export interface SweepPlan {
  /** For example `dt` or `nu`. */
  parameter: string;
  /** By rising value. */
  studies: { value: number; settings: StudySettings }[];
}

export interface SweepResults {
  parameter: string;
  /** By rising value. */
  studies: { value: number; results: Results }[];
}

/** Where a value's study lies within the sweep's folder, such as `dt=0.1`. No two numbers share one. */
export function studyFolderName(parameter: string, value: number): string {
  return `${parameter}=${value}`;
}

/** A Δt of a third may be typed with this many of its digits. */
const ROUNDING = 1e-6;

/** How many frames `dt` apart lead to `endTime`. Studies that ended at different times would not be comparable. */
export function stepsUntil(endTime: number, dt: number): number {
  const steps = Math.round(endTime / dt);
  if (steps >= 1 && Math.abs(steps * dt - endTime) <= ROUNDING * endTime) return steps;
  const short = (value: number) => Number(value.toPrecision(8));
  throw new InputError(
    `Cannot reach the end time ${short(endTime)} in whole steps of Δt ${short(dt)}. ` +
      `Use a Δt that divides it, such as ${
        short(endTime / Math.max(1, steps))
      }, or choose another --end-time`,
  );
}
