import { InputError } from "../../runtime/support/errors.ts";
import type { Results } from "../results/results.ts";
import type { Finding } from "./finding.ts";
import { judge } from "./judge.ts";
import { snapshotOf } from "./snapshot.ts";

/** Judges one run against another. Refuses two that were not tested on the same cases. */
export function compareRuns(baseline: Results, candidate: Results): Finding[] {
  const before = snapshotOf(withIdsOf(candidate, baseline));
  const after = snapshotOf(candidate);
  const pairs = before.jobs.flatMap((a) => after.jobs.filter(({ id }) => id === a.id).map((b) => [a, b]));
  const remedy = "Run both with the same --system, --profile, --seed and parameters";
  if (pairs.length === 0 && after.jobs.length) {
    throw new InputError(`Cannot compare the runs: they have no job in common. ${remedy}`);
  }
  for (const [a, b] of pairs) {
    if (a.error !== null || b.error !== null || a.test === b.test) continue;
    throw new InputError(
      `Cannot compare ${a.id} case by case: one run has ${a.test}, the other ${b.test}. ${remedy}`,
    );
  }
  return judge([before], after);
}

/** A job's id names its engine, but two runs on one engine each are meant to be set side by side. */
function withIdsOf(model: Results, run: Results): Results {
  if (model.settings.engines.length > 1 || run.settings.engines.length > 1) return run;
  const jobs = run.jobs.map((job) => ({
    ...job,
    id: model.jobs.find(({ system, seed }) => system === job.system && seed === job.seed)?.id ?? job.id,
  }));
  return { ...run, jobs };
}
