import { validCorrelationOf } from "../suites/accuracy/accuracy.ts";
import type { FinishedJob } from "../suites/results/results.ts";
import { parametersOf } from "../systems/parameters.ts";
import { hardwareOf, type Study, withRole } from "./studies.ts";

/**
 * The first of one system's studies, joined by the user's models of the others, so that one figure can show them all.
 * Nothing unless several runs have such models.
 */
export function withEveryUserModel(studies: Study[]): Study | undefined {
  const having = studies.filter(({ job }) => withRole(job, "user").length);
  if (new Set(having.map(({ runNumber }) => runNumber)).size < 2) return undefined;
  const [first, ...others] = having;
  return {
    ...first,
    name: first.job.about.title,
    job: others.map(({ job }) => job).reduce(joined, first.job),
  };
}

/** Whether two jobs scored the same frames of the same cases in the same way, so that they can be compared case by case. */
export function shareTheirCases(a: FinishedJob, b: FinishedJob): boolean {
  const key = ({ truth, about, contenders: [{ scores }] }: FinishedJob) =>
    JSON.stringify([
      truth.casesKey,
      parametersOf(about),
      validCorrelationOf(about),
      scores.cases,
      scores.steps,
    ]);
  return key(a) === key(b);
}

function joined(job: FinishedJob, other: FinishedJob): FinishedJob {
  const isAlike = shareTheirCases(job, other);
  // A solver's time or error from another machine or other cases would mislead beside the first job's.
  const solvers = isAlike && hardwareOf(job) === hardwareOf(other) ? withRole(other, "solver") : [];
  const added = [...withRole(other, "user"), ...solvers]
    .filter(({ id }) => !job.contenders.some((contender) => contender.id === id));
  const isAdded = (id: string) => added.some((contender) => contender.id === id);
  const withAdded = <Example extends { predictions: { contender: string }[] }>(
    ours: Example[],
    theirs: Example[],
  ) =>
    ours.map((example, i) => {
      const more = isAlike ? theirs[i]?.predictions.filter(({ contender }) => isAdded(contender)) : [];
      return { ...example, predictions: [...example.predictions, ...more ?? []] };
    });
  return {
    ...job,
    contenders: [...job.contenders, ...added],
    verdicts: [...job.verdicts, ...other.verdicts.filter(({ surrogate }) => isAdded(surrogate))],
    examples: {
      views: withAdded(job.examples.views, other.examples.views),
      profiles: withAdded(job.examples.profiles, other.examples.profiles),
    },
  };
}
