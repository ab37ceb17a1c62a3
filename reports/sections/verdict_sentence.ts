import { accuracyOf } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, Verdict } from "../../suites/results/results.ts";
import { duration, number, scientific } from "../numbers.ts";
import { contenderById, lastsToTheEnd, verdictOn, WORKLOADS } from "../studies.ts";
import { divergedText, inverse, nameOf, outcomeOf, paybackText, placedName, speedWords } from "../wording.ts";

const FOR = { single: "for one case", batch: "in a batch" };
const RUN = { single: "one at a time", batch: "in batches" };

export function verdictsOn(job: FinishedJob, surrogate: ContenderResult): Verdict[] {
  return WORKLOADS.flatMap((workload) => verdictOn(job, surrogate, workload) ?? []);
}

/** Who wins, in a few words. */
export function winnerPhrase(verdicts: Verdict[], surrogate: ContenderResult): string {
  const phrases = verdicts.map((verdict) =>
    ({
      solver: "the solver wins",
      surrogate: `${nameOf(surrogate)} wins`,
      tie: "neither is clearly faster",
      unmatched: "no solver tried is as accurate",
    })[outcomeOf(verdict)]
  );
  const phrase = new Set(phrases).size === 1
    ? phrases[0]
    : phrases.map((phrase, i) => `${phrase} ${FOR[verdicts[i].workload]}`).join(", and ");
  return verdicts.some((verdict) => verdict.selfReported) ? `${phrase}, by a self-reported time` : phrase;
}

/** How accurate a surrogate is, what a solver costs that is as accurate, and whether training pays. */
export function verdictSentence(job: FinishedJob, surrogate: ContenderResult): string {
  const verdicts = verdictsOn(job, surrogate);
  const matched = verdicts.filter(({ solver }) => solver !== null);
  return [accuracySentence(job, surrogate), solverSentence(job, matched), paybackSentence(matched)]
    .concat(shortfall(matched)).filter(Boolean).join(" ");
}

function accuracySentence(job: FinishedJob, surrogate: ContenderResult): string {
  const accuracy = accuracyOf(job, surrogate);
  const { scores } = surrogate;
  const diverges = `diverges on ${divergedText(scores)} cases`;
  if (accuracy === null) return `${nameOf(surrogate)} ${diverges}.`;
  const reached = job.about.chaotic
    ? `stays valid to t\u00a0=\u00a0${number(accuracy)}` +
      (lastsToTheEnd(job, accuracy) ? ", the end of the test" : "")
    : `reaches a median MSE of ${scientific(accuracy)}`;
  return `${nameOf(surrogate)} ${reached}${scores.diverged ? `, and ${diverges}` : ""}.`;
}

function solverSentence(job: FinishedJob, verdicts: Verdict[]): string {
  if (!verdicts.length) return "";
  const label = ({ solver }: Verdict) => placedName(job, contenderById(job, solver)!);
  const speed = ({ speedUp, workload }: Verdict) =>
    `${speedWords(speedUp && inverse(speedUp)).join("")} ${FOR[workload]}`;
  const [first, second] = verdicts;
  const opening = `The cheapest solver at least as accurate (${label(first)}) is ${speed(first)}`;
  if (!second) return `${opening}.`;
  return second.solver === first.solver
    ? `${opening} and ${speed(second)}.`
    : `${opening}, and another (${label(second)}) is ${speed(second)}.`;
}

function paybackSentence(verdicts: Verdict[]): string {
  if (!verdicts.length) return "";
  const seconds = verdicts[0].trainingSeconds;
  const training = seconds === null ? "Training" : `Training took ${duration(seconds)} and`;
  if (verdicts.every(({ breakEven }) => breakEven === "never")) return `${training} never pays for itself.`;
  if (verdicts.some(({ breakEven }) => breakEven === "unknown")) {
    return "What training cost is not known, and so neither is when it pays for itself.";
  }
  const when = verdicts.map((verdict) => `${paybackText(verdict)} ${RUN[verdict.workload]}`).toSorted();
  return `${training} pays for itself ${when.join(", and ")}.`;
}

function shortfall(verdicts: Verdict[]): string {
  const short = verdicts.filter(({ holdsOnTest }) => holdsOnTest === false);
  if (!short.length) return "";
  const which = short.length < verdicts.length ? ` chosen ${FOR[short[0].workload]}` : "";
  return `The solver${which} was as accurate on the cases that chose it, but falls short on the test cases.`;
}
