import { accuracyOf, seedSpread } from "../../suites/results/job_queries.ts";
import type { ContenderResult, FinishedJob, Results, Verdict } from "../../suites/results/results.ts";
import { type Block, list, note, table, type Text } from "../document/document.ts";
import { listed, MISSING, ratio } from "../numbers.ts";
import { bySystem, type Study, verdictOn, withRole, WORKLOADS } from "../studies.ts";
import { accuracyText, metricName, nameOf, outcomeOf, speedWords } from "../wording.ts";
import { verdictSentence, verdictsOn, winnerPhrase } from "./verdict_sentence.ts";

interface Finding extends Study {
  surrogate: ContenderResult;
  verdicts: Verdict[];
}

/** The ensemble's verdict waits for the section on cost. */
function findingsOf(studies: Study[]): Finding[] {
  return studies.flatMap((study) =>
    withRole(study.job, "user", "network")
      .map((surrogate) => ({ ...study, surrogate, verdicts: verdictsOn(study.job, surrogate) }))
  );
}

/** The report's title: what it found, in a line. */
export function headline(studies: Study[]): string {
  if (!studies.length) return "No job of this run finished";
  const all = findingsOf(studies);
  const judged = all.filter(({ verdicts }) => verdicts.length);
  const titles = (findings: Study[]) => bySystem(findings).map(([{ job }]) => job.about.title);
  if (!judged.length) {
    return `${listed([...new Set(all.map(({ surrogate }) => nameOf(surrogate)))])} on ${listed(titles(all))}`;
  }
  const real = judged.filter(({ job }) => !job.device.software);
  const counting = real.length ? real : judged;
  const verdicts = counting.flatMap((finding) => finding.verdicts);
  const systems = titles(counting);
  const wins = (outcome: string) => verdicts.filter((verdict) => outcomeOf(verdict) === outcome).length;
  const where = systems.length > 2 ? `all ${systems.length} systems` : listed(systems);
  const caveat = (verdicts.some(({ selfReported }) => selfReported) ? ", by a self-reported time" : "") +
    (real.length ? "" : ", on a software GPU");
  if (wins("unmatched") === verdicts.length) {
    return `No solver tried is as accurate as the surrogate on ${where}`;
  }
  if (wins("tie") === verdicts.length) {
    return `At equal accuracy, neither is clearly faster on ${where}${caveat}`;
  }
  const winner = wins("solver") >= wins("surrogate") ? "solver" : "surrogate";
  const extent = wins(winner) === verdicts.length
    ? `on ${where}`
    : `in ${wins(winner)} of ${verdicts.length} comparisons`;
  return `At equal accuracy, the ${winner} is faster ${extent}${caveat}`;
}

/** A finding for each system on each machine. */
export function findingSentences(studies: Study[]): Text[] {
  return findingsOf(studies).map(({ name, run, job, seeds, surrogate, verdicts }) => [
    { strong: verdicts.length ? `${name}: ${winnerPhrase(verdicts, surrogate)}.` : `${name}.` },
    ` ${verdictSentence(job, surrogate)}`,
    verdicts.length ? "" : " It was not timed against a solver.",
    surrogate.role === "network" ? seedsSentence({ ...run, jobs: seeds }, job) : "",
  ]);
}

function seedsSentence(run: Results, job: FinishedJob): string {
  const spread = seedSpread(run).find(({ contender }) => contender === "network");
  if (!spread) return "";
  const { seeds: { length }, min, max } = spread;
  const which = length % 2 ? "the median of" : length === 2 ? "the worse of" : "the worse middle one of";
  return ` This is ${which} ${length} seeds, ` +
    `which range from ${accuracyText(job, min)} to ${accuracyText(job, max)}.`;
}

export function findingsSection(studies: Study[]): Block[] {
  const findings = findingsOf(studies);
  const named = findings.some(({ surrogate }) => surrogate.role === "user");
  const quotes = findings.some(({ job, surrogate }) => job.about.quoted && surrogate.role === "network");
  const verdicts = findings.flatMap((finding) => finding.verdicts);
  const workloads = WORKLOADS.filter((workload) => verdicts.some((verdict) => verdict.workload === workload));
  const rows = findings.map(({ name, job, surrogate, verdicts }): Text[] => [
    named ? `${name}, ${nameOf(surrogate)}` : name,
    `${metricName(job)} ${accuracyText(job, accuracyOf(job, surrogate))}`.replaceAll(" ", "\u00a0"),
    ...workloads.map((workload) => speedCell(verdictOn(job, surrogate, workload))),
    speedWords(verdicts[0]?.paperSpeedUp)[0],
    ...quotes ? [surrogate.role === "network" ? quotedSpeed(job) : MISSING] : [],
  ]);
  const speeds = workloads.map((workload) =>
    `Surrogate's speed, ${workload === "single" ? "one case" : "a batch"}`
  )
    .concat("Measured the paper's way");
  const columns = ["System", "Median accuracy", ...speeds, ...quotes ? ["Quoted from the paper"] : []];
  const smallPrint = note(
    "Speeds are against the cheapest solver at least as accurate, with 95% intervals. ",
    "The paper's way takes one case and one fixed solver, whatever its accuracy.",
    quotes ? " Quoted figures are the authors' own, for their network on a GPU against their solvers." : "",
    verdicts.some(({ selfReported }) => selfReported)
      ? " A self-reported time is the user's own, perhaps from another machine. Only the solver's is in its interval."
      : "",
    findings.some(({ job }) => job.model)
      ? " AR-DenseED is a network trained on the equation alone, and BAR-DenseED is its Bayesian ensemble."
      : "",
  );
  return [list(findingSentences(studies)), ...verdicts.length ? [table(columns, rows), smallPrint] : []];
}

/** The surrogate's speed against the solver's, coloured unless the interval leaves it open. */
export function speedCell(verdict: Verdict | undefined): Text {
  if (!verdict) return MISSING;
  const outcome = outcomeOf(verdict);
  const [words, interval] = speedWords(verdict.speedUp);
  if (outcome === "unmatched") return "no solver as accurate";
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
