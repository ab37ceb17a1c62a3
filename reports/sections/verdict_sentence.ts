import { lastsToTheEnd } from "../../suites/accuracy/accuracy.ts";
import { FEWEST_SELECTION_CASES, hangsOnChoice } from "../../suites/cost/solver_choice.ts";
import { accuracyOf } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, Verdict } from "../../suites/results/results.ts";
import type { DataRecord } from "../../surrogate/training/training_data.ts";
import { counted, duration, number, scientific } from "../numbers.ts";
import { contenderById, isCpuEngine, verdictOn, WORKLOADS } from "../studies.ts";
import { divergedText, inverse, nameOf, paybackText, placedName, speedWords } from "../wording.ts";
import { dataSeenBy, extentOf } from "./training_data.ts";
import { groundsSentence } from "./withheld.ts";

const FOR = { single: "for one case", batch: "in a batch" };
const RUN = { single: "one at a time", batch: "in batches" };

export function verdictsOn(job: FinishedJob, surrogate: ContenderResult): Verdict[] {
  return WORKLOADS.flatMap((workload) => verdictOn(job, surrogate, workload) ?? []);
}

export function isGiven({ outcome }: Verdict): boolean {
  return outcome !== "withheld";
}

/** Who wins, in a few words. */
export function winnerPhrase(verdicts: Verdict[], surrogate: ContenderResult): string {
  const phrases = verdicts.map(({ outcome, reason }) =>
    ({
      solver: "the solver wins",
      surrogate: `${nameOf(surrogate)} wins`,
      tie: "neither is clearly faster",
      withheld: `no verdict, because ${reason}`,
    })[outcome]
  );
  const phrase = new Set(phrases).size === 1
    ? phrases[0]
    : phrases.map((phrase, i) => `${phrase} ${FOR[verdicts[i].workload]}`).join(", and ");
  const isSelfReported = verdicts.filter(isGiven).some(({ selfReported }) => selfReported);
  return isSelfReported ? `${phrase}, by a self-reported time` : phrase;
}

/** How accurate a surrogate is, what a solver costs that is as accurate, and whether training pays. */
export function verdictSentence(job: FinishedJob, surrogate: ContenderResult): string {
  const verdicts = verdictsOn(job, surrogate);
  const given = verdicts.filter(isGiven);
  const withheld = verdicts.find((verdict) => !isGiven(verdict));
  const data = dataSeenBy(job, surrogate);
  const sentences = [
    accuracySentence(job, surrogate),
    data && `It was trained on solver data, ${extentOf(data)}.`,
    withheld && groundsSentence(job, surrogate, withheld.reason),
  ];
  if (given.length) {
    sentences.push(solverSentence(job, given), paybackSentence(given, data), shortfallSentence(given));
    sentences.push(deviceSentence(job, surrogate, given), choiceSentence(surrogate, given));
  }
  return sentences.filter(Boolean).join(" ");
}

function accuracySentence(job: FinishedJob, surrogate: ContenderResult): string {
  const accuracy = accuracyOf(job, surrogate);
  const { scores } = surrogate;
  const diverges = `diverges on ${divergedText(scores)} cases`;
  if (accuracy === null || scores.mse.median === null) return `${nameOf(surrogate)} ${diverges}.`;
  const reached = job.about.chaotic
    ? `stays valid to t\u00a0=\u00a0${number(accuracy)}` +
      (lastsToTheEnd(job, accuracy) ? ", the end of the test" : "")
    : `reaches a median MSE of ${scientific(accuracy)}`;
  return `${nameOf(surrogate)} ${reached}${scores.diverged ? `, and ${diverges}` : ""}.`;
}

function solverSentence(job: FinishedJob, verdicts: Verdict[]): string {
  const label = ({ solver }: Verdict) => placedName(job, contenderById(job, solver)!);
  const speed = ({ speedUp, workload }: Verdict) =>
    `${speedWords(speedUp && inverse(speedUp)).join("")} ${FOR[workload]}`;
  const [first, second] = verdicts;
  const opening = `The cheapest solver at least as accurate (${label(first)}) is ${speed(first)}`;
  const { scores } = contenderById(job, first.surrogate)!;
  const tieBreak = lastsToTheEnd(job, scores.validTime.median)
    ? `A solver must last as long, and match its median MSE of ${scientific(scores.mse.median)}. `
    : "";
  if (!second) return `${tieBreak}${opening}.`;
  return second.solver === first.solver
    ? `${tieBreak}${opening} and ${speed(second)}.`
    : `${tieBreak}${opening}, and another (${label(second)}) is ${speed(second)}.`;
}

/** A tie says nothing of whether training pays. */
function paybackSentence(verdicts: Verdict[], data?: DataRecord): string {
  const decided = verdicts.filter(({ outcome }) => outcome !== "tie");
  if (!decided.length) return "";
  const seconds = decided[0].trainingSeconds;
  const share = data?.seconds ? `, with ${duration(data.seconds)} for making its data,` : "";
  const training = seconds === null ? "Training" : `Training took ${duration(seconds)}${share} and`;
  if (decided.every(({ breakEven }) => breakEven === "never")) {
    const when = decided.length < verdicts.length ? ` ${RUN[decided[0].workload]}` : "";
    return `${training} never pays for itself${when}.`;
  }
  if (data?.seconds === null) {
    return "What its data cost is not known, and so neither is when it pays for itself: give --data-seconds.";
  }
  if (seconds === null) return "What training cost is not known, and so neither is when it pays for itself.";
  const when = decided.map((verdict) => `${paybackText(verdict)} ${RUN[verdict.workload]}`).toSorted();
  return `${training} pays for itself ${when.join(", and ")}.`;
}

function shortfallSentence(verdicts: Verdict[]): string {
  const short = verdicts.filter(({ holdsOnTest }) => holdsOnTest === false);
  if (!short.length) return "";
  const which = short.length < verdicts.length ? ` chosen ${FOR[short[0].workload]}` : "";
  return `The solver${which} was as accurate on the cases that chose it, but falls short on the test cases.`;
}

/** A warning says the same of every surrogate but an ensemble. */
function choiceSentence({ role }: ContenderResult, verdicts: Verdict[]): string {
  const { selectionCases = Infinity } = verdicts[0];
  const isTooFew = selectionCases < FEWEST_SELECTION_CASES || verdicts.some(hangsOnChoice);
  return role === "ensemble" && isTooFew
    ? `Only ${counted(selectionCases, "case")} chose that solver, which is too few to be sure of the choice.`
    : "";
}

/** The kinds of device on which a user's model and its solvers ran, if they are not the same. */
export function unlikeDevices(
  job: FinishedJob,
  { source }: ContenderResult,
  verdicts: Verdict[],
): { model: string; solver: string } | undefined {
  const model = source?.facts?.device?.kind;
  const solver = verdicts.filter(isGiven)
    .map(({ solver }) =>
      isCpuEngine(contenderById(job, solver)!.engine) || job.device.software ? "cpu" : "gpu"
    )
    .find((kind) => kind !== model);
  const words = (kind: string) => kind === "other" ? "another device" : `a ${kind.toUpperCase()}`;
  return model && solver && { model: words(model), solver: words(solver) };
}

function deviceSentence(job: FinishedJob, surrogate: ContenderResult, verdicts: Verdict[]): string {
  const devices = unlikeDevices(job, surrogate, verdicts);
  if (!devices) return "";
  return `${nameOf(surrogate)} ran on ${devices.model} (${
    surrogate.source!.facts!.device!.name
  }) and the solver ` +
    `on ${devices.solver}, so the ratio compares the devices as well as the methods.`;
}
