// Release 0.1.0 stored no outcomes. Today's rules are applied to the scores and times that it did store.
import { isAtLeastAsAccurate, lastsToTheEnd, metricOf } from "../accuracy/accuracy.ts";
import type { ContenderResult, FinishedJob, Verdict } from "../results/results.ts";
import { groundsOf } from "./judge.ts";
import { selectionWarnings } from "./solver_choice.ts";
import { verdictsFor } from "./verdict.ts";

/** The job itself, unless its verdicts lack outcomes. */
export function withOutcomes(job: FinishedJob): FinishedJob {
  if (job.verdicts.every(({ outcome }) => outcome)) return job;
  const judged = job.contenders.map((surrogate) => ({
    surrogate,
    verdicts: job.verdicts.filter((old) => old.surrogate === surrogate.id)
      .map((old) => judgedAgain(job, surrogate, old)),
  }));
  return {
    ...job,
    verdicts: judged.flatMap(({ verdicts }) => verdicts),
    warnings: judged.flatMap(({ surrogate, verdicts }) => selectionWarnings(surrogate, verdicts)),
  };
}

function judgedAgain(job: FinishedJob, surrogate: ContenderResult, old: Verdict): Verdict {
  const metric = metricOf(job.about);
  const withRole = (role: string) => job.contenders.filter((contender) => contender.role === role);
  // The release took any solver that lasted to the end for a match, whatever its error.
  const matches = old.solver && lastsToTheEnd(job, surrogate.scores.validTime.median)
    ? withRole("solver").filter(({ scores }) => isAtLeastAsAccurate(metric, scores, surrogate.scores))
    : job.contenders.filter(({ id }) => id === old.solver);
  const verdicts = verdictsFor(metric, {
    surrogate,
    matches,
    selectionCases: Math.min(job.ladder?.cases ?? Infinity, surrogate.scores.cases),
    trainingSeconds: old.trainingSeconds,
    grounds: groundsOf(job),
  }, withRole("paper-solver").at(0));
  // Its interval covers the clock alone, which a missing `clockSpeedUp` tells the report.
  return { ...verdicts.find(({ workload }) => workload === old.workload)!, clockSpeedUp: undefined };
}
