// The words that the report uses for contenders, accuracy and speed, so that they are the same everywhere.
import type {
  ContenderResult,
  Estimate,
  FinishedJob,
  FiniteOrNull,
  Summary,
  Verdict,
} from "../suites/results/results.ts";
import {
  count,
  counted,
  duration,
  type Format,
  MISSING,
  number,
  ratio,
  scientific,
  withInterval,
} from "./numbers.ts";
import { contenderById, isCpuEngine } from "./studies.ts";

const ROLE_NAMES: Partial<Record<ContenderResult["role"], string>> = {
  persistence: "Nothing changes",
  implicit: "The loss's scheme",
  "paper-solver": "Paper-style solver",
};

export function nameOf(contender: ContenderResult): string {
  return ROLE_NAMES[contender.role] ?? contender.label;
}

/** The id itself for a contender that this job lacks. */
export function nameById(job: FinishedJob, id: string): string {
  const contender = contenderById(job, id);
  return contender ? nameOf(contender) : id;
}

/** The name, and for a solver beside a GPU's network, which device it ran on. */
export function placedName({ device }: FinishedJob, contender: ContenderResult): string {
  if (!contender.setting || isCpuEngine(device.engine)) return nameOf(contender);
  return `${nameOf(contender)}, on ${contender.engine}`;
}

export function metricName(job: FinishedJob): string {
  return job.about.chaotic ? "valid time" : "MSE";
}

/** An accuracy in the system's own metric. It is missing only if most cases diverged. */
export function accuracyText(job: FinishedJob, value: FiniteOrNull): string {
  return value === null ? "diverged" : (job.about.chaotic ? number : scientific)(value);
}

export function centreText(summary: Summary, centre: "mean" | "median", format: Format): string {
  const [low, high] = summary[`${centre}Interval`];
  return withInterval({ value: summary[centre], low, high }, format);
}

export function divergedText({ diverged, cases }: { diverged: number; cases: number }): string {
  return `${count(diverged)} of ${count(cases)}`;
}

export function timeText({ timings }: ContenderResult, workload: keyof typeof timings): string {
  const timing = timings[workload];
  return duration(timing?.seconds.value) + (timing?.selfReported ? " (self-reported)" : "");
}

/** An end at infinity, which is null, becomes 0. */
export function inverse({ value, low, high }: Estimate): Estimate {
  const invert = (ratio: FiniteOrNull) => ratio ? 1 / ratio : null;
  return { value: invert(value), low: invert(high) ?? 0, high: invert(low) };
}

/** `41× slower` for a speed-up of 1/41, and then its interval, which may be empty. */
export function speedWords(speedUp: Estimate | null | undefined): [words: string, interval: string] {
  if (!speedUp?.value) return [MISSING, ""];
  const faster = speedUp.value >= 1;
  const factor = faster ? speedUp : inverse(speedUp);
  const value = ratio(factor.value);
  return [`${value}\u00a0${faster ? "faster" : "slower"}`, withInterval(factor, ratio).slice(value.length)];
}

/** When training has paid for itself. */
export function paybackText({ outcome, breakEven }: Verdict): string {
  if (outcome === "withheld" || outcome === "tie") return MISSING;
  return typeof breakEven === "number"
    ? `after ${counted(Number(breakEven.toPrecision(3)), "run")}`
    : breakEven;
}
