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
import { isCpuEngine } from "./studies.ts";

const ROLE_NAMES: Partial<Record<ContenderResult["role"], string>> = {
  network: "AR-DenseED",
  ensemble: "BAR-DenseED",
  persistence: "Nothing changes",
  implicit: "The loss's scheme",
  "paper-solver": "Paper-style solver",
};

export function nameOf(contender: ContenderResult): string {
  return ROLE_NAMES[contender.role] ?? contender.label;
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

/** `unmatched` is a surrogate more accurate than every solver tried. A tie is an interval that holds 1. */
export type Outcome = "solver" | "surrogate" | "tie" | "unmatched";

export function outcomeOf({ solver, speedUp }: Verdict): Outcome {
  if (solver === null) return "unmatched";
  if ((speedUp?.high ?? Infinity) < 1) return "solver";
  return (speedUp?.low ?? 0) > 1 ? "surrogate" : "tie";
}

export function inverse({ value, low, high }: Estimate): Estimate {
  const invert = (figure: FiniteOrNull) => figure ? 1 / figure : null;
  return { value: invert(value), low: invert(high), high: invert(low) };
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
export function paybackText({ breakEven }: Verdict): string {
  return typeof breakEven === "number"
    ? `after ${counted(Number(breakEven.toPrecision(3)), "run")}`
    : breakEven;
}
