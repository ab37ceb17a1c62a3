import type { Estimate, FiniteOrNull } from "../results/results.ts";
import { QUANTITIES, type Quantity } from "./quantities.ts";

/**
 * `drifted` is worse than the best of the history, though not than its last runs. `suspect` looks slower, but
 * chance or a crowded machine could explain it. `changed` differs where nothing should, and `failed` is a whole job
 * or a whole contender.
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
  /** The candidate over the baseline. */
  ratio?: Estimate;
  /** For a time that regressed: the two reference loads that are kernels have slowed too. */
  allKernels?: true;
  note?: string;
}

/** What became of one measure. Without a quantity it is about a whole contender, and without a subject a whole job. */
export interface Finding extends Outcome {
  job: string;
  subject?: string;
  quantity?: Quantity;
  baseline?: FiniteOrNull;
  candidate?: Estimate;
  /** Of a model that failed. */
  traceback?: string;
}

export function isRegression({ status }: Outcome): boolean {
  return ["failed", "missing", "changed", "regressed", "drifted"].includes(status);
}

export function isTime({ quantity }: Pick<Finding, "quantity">): boolean {
  return Boolean(quantity) && QUANTITIES[quantity!].unit === "s";
}

/** By ids, for example `network: valid time`. */
export function measureName({ subject, quantity }: Pick<Finding, "subject" | "quantity">): string {
  return quantity ? `${subject}: ${QUANTITIES[quantity].title}` : subject ?? "the whole job";
}
