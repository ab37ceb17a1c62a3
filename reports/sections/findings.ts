import { metricOf } from "../../suites/accuracy/accuracy.ts";
import { groundsOf, reasonToWithhold } from "../../suites/cost/judge.ts";
import { accuracyOf, networksOf, seedSpread } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, Results, Verdict } from "../../suites/results/results.ts";
import { type Block, list, note, table, type Text } from "../document/document.ts";
import { MISSING, ratio } from "../numbers.ts";
import { type Study, verdictOn, withRole, WORKLOADS } from "../studies.ts";
import { accuracyText, metricName, nameOf, speedWords } from "../wording.ts";
import { isGiven, verdictSentence, verdictsOn, winnerPhrase } from "./verdict_sentence.ts";

/** The contender id of DenseED, which is the only network that the paper's times are about. */
const PAPER_NETWORK = "network";

/** One surrogate in one study. */
export interface Finding extends Study {
  surrogate: ContenderResult;
  verdicts: Verdict[];
}

/** The ensemble's verdict waits for the section on cost. */
export function findingsOf(studies: Study[]): Finding[] {
  return studies.flatMap((study) =>
    withRole(study.job, "user", "network")
      .map((surrogate) => ({ ...study, surrogate, verdicts: verdictsOn(study.job, surrogate) }))
  );
}

/** A finding for each system on each machine. */
export function findingSentences(studies: Study[]): Text[] {
  return findingsOf(studies).map(({ name, run, job, seeds, surrogate, verdicts }) => [
    {
      strong: name + (withRole(job, "user", "network").length > 1 ? `, ${nameOf(surrogate)}` : "") +
        (verdicts.length ? `: ${winnerPhrase(verdicts, surrogate)}.` : "."),
    },
    ` ${verdictSentence(job, surrogate)}`,
    verdicts.length ? "" : untimedSentence(job, surrogate),
    surrogate.role === "network" ? seedsSentence({ ...run, jobs: seeds }, job, surrogate) : "",
  ]);
}

/** Scores alone can show that no time would earn a verdict. */
function untimedSentence(job: FinishedJob, { scores }: ContenderResult): string {
  const reason = reasonToWithhold({ ...groundsOf(job), metric: metricOf(job.about), scores });
  return ` It was not timed against a solver${
    reason ? `, and would get no verdict, because ${reason}` : ""
  }.`;
}

function seedsSentence(run: Results, job: FinishedJob, network: ContenderResult): string {
  const spread = seedSpread(run).find(({ contender }) => contender === network.id);
  if (!spread) return "";
  const { seeds: { length }, min, max } = spread;
  const middle = length % 2 ? "the median of" : length === 2 ? "the worse of" : "the worse middle one of";
  // The seed on show was chosen by the first network.
  const which = network === withRole(job, "network")[0] ? middle : "one of";
  return ` This is ${which} ${length} seeds, ` +
    `which range from ${accuracyText(job, min)} to ${accuracyText(job, max)}.`;
}

export function findingsSection(studies: Study[]): Block[] {
  const findings = findingsOf(studies);
  const named = findings.some(({ surrogate }) => surrogate.id !== PAPER_NETWORK);
  const quotes = findings.some(({ job, surrogate }) => job.about.quoted && surrogate.id === PAPER_NETWORK);
  const verdicts = findings.flatMap((finding) => finding.verdicts);
  const workloads = WORKLOADS.filter((workload) => verdicts.some((verdict) => verdict.workload === workload));
  const rows = findings.map(({ name, job, surrogate, verdicts }): Text[] => [
    named ? `${name}, ${nameOf(surrogate)}` : name,
    `${metricName(job)} ${accuracyText(job, accuracyOf(job, surrogate))}`.replaceAll(" ", "\u00a0"),
    ...workloads.map((workload) => speedCell(verdictOn(job, surrogate, workload))),
    speedWords(verdicts.find(isGiven)?.paperSpeedUp)[0],
    ...quotes ? [surrogate.id === PAPER_NETWORK ? quotedSpeed(job) : MISSING] : [],
  ]);
  const speeds = workloads.map((workload) =>
    `Surrogate's speed, ${workload === "single" ? "one case" : "a batch"}`
  )
    .concat("Measured the paper's way");
  const columns = ["System", "Median accuracy", ...speeds, ...quotes ? ["Quoted from the paper"] : []];
  const smallPrint = note(
    "Speeds are against the cheapest solver at least as accurate, with 95% intervals. ",
    verdicts.every(({ clockSpeedUp }) => clockSpeedUp !== undefined)
      ? "Those cover the clock and the choice of solver. "
      : "In results of release 0.1.0, those cover the clock but not the choice of solver. ",
    "The paper's way takes one case and one fixed solver, whatever its accuracy.",
    quotes ? " Quoted speeds are the authors' own, for their network on a GPU against their solvers." : "",
    verdicts.some(({ selfReported }) => selfReported)
      ? " A self-reported time is the user's own, perhaps from another machine. Only the solver's is in its interval."
      : "",
    findings.some(({ job }) => networksOf(job).some(({ contender }) => contender === PAPER_NETWORK))
      ? " AR-DenseED is the paper's network, and BAR-DenseED is its Bayesian ensemble."
      : "",
  );
  return [
    list(findingSentences(studies)),
    ...verdicts.some(isGiven) ? [table(columns, rows), smallPrint] : [],
  ];
}

/** The surrogate's speed against the solver's, coloured unless the interval leaves it open. */
export function speedCell(verdict: Verdict | undefined): Text {
  if (!verdict) return MISSING;
  const { outcome } = verdict;
  const [words, interval] = speedWords(verdict.speedUp);
  if (outcome === "withheld") return "no verdict";
  const lead = outcome === "tie" ? words : outcome === "solver" ? { bad: words } : { good: words };
  const short = verdict.holdsOnTest === false ? "; more accurate on the test cases" : "";
  return [lead, interval, verdict.selfReported ? ", self-reported" : "", short];
}

/** The authors' fastest network against each of their solvers. */
function quotedSpeed({ about }: FinishedJob): string {
  const seconds = (kind: string) =>
    about.quoted?.timings.filter((t) => t.kind === kind).map((t) => t.seconds) ?? [];
  const speedUps = seconds("solver").map((solver) => solver / Math.min(...seconds("network")));
  if (!speedUps.length) return MISSING;
  const [least, most] = [Math.min(...speedUps), Math.max(...speedUps)];
  const words = (value: number) => speedWords({ value, low: null, high: null })[0];
  return least === most ? words(most) : `${least >= 1 ? ratio(least) : words(least)} to ${words(most)}`;
}
