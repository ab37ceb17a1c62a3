import type { Estimate, FiniteOrNull } from "../results/results.ts";
import { QUANTITIES, type Quantity } from "./quantities.ts";

/**
 * `drifted` is worse than the best of the history, though not than its last runs. `suspect` looks slower, but
 * chance or a crowded machine could explain it. `changed` differs where nothing should, and `failed` is a whole job.
 */
export type Status =
  | "failed"
  | "missing"
  | "changed"
  | "regressed"
  | "drifted"
  | "suspect"
  | "improved"
  | "unchanged"
  | "new"
  | "not judged";

export interface Outcome {
  status: Status;
  /** The candidate over the baseline. For times, both are set against the load of multiply-adds first. */
  ratio?: Estimate;
  /** For times, the rank test's chance of so large a slowdown by luck, before any correction. */
  chance?: number;
  note?: string;
}

/** What became of one figure, or without a subject and a quantity, of a whole job. */
export interface Finding extends Outcome {
  job: string;
  subject?: string;
  quantity?: Quantity;
  baseline?: FiniteOrNull;
  candidate?: Estimate;
}

export function isRegression({ status }: Outcome): boolean {
  return ["failed", "missing", "changed", "regressed", "drifted"].includes(status);
}

/** For example `network: valid time`. */
export function figureName({ subject, quantity }: Pick<Finding, "subject" | "quantity">): string {
  return quantity ? `${subject}: ${QUANTITIES[quantity].title}` : "the whole job";
}
