import { listed } from "../numbers.ts";
import { bySystem, type Study } from "../studies.ts";
import { nameOf } from "../wording.ts";
import { type Finding, findingsOf } from "./findings.ts";
import { isGiven, unlikeDevices } from "./verdict_sentence.ts";

/** The report's title: what it found in a line, and why any verdict is withheld. */
export function headline(studies: Study[]): string {
  if (!studies.length) return "No job of this run finished";
  const all = findingsOf(studies);
  const timed = all.filter(({ verdicts }) => verdicts.length);
  if (!timed.length) return `${names(all)} on ${listed(titles(studies))}`;

  // A software GPU's times say nothing, so they count only if there are no others.
  const real = timed.filter(({ job }) => !job.device.software);
  const counting = real.length ? real : timed;
  const judged = counting.filter(({ verdicts }) => verdicts.some(isGiven));
  const byReason = Map.groupBy(
    counting.filter((finding) => !judged.includes(finding)),
    ({ verdicts }) => verdicts[0].reason,
  );
  const withheld = [...byReason].map(([reason, findings]) => {
    const sharesSystem = counting.some((other) =>
      !findings.includes(other) && findings.some(({ job }) => job.system === other.job.system)
    );
    return `No verdict ${sharesSystem ? `for ${names(findings)} ` : ""}on ${
      where(findings, studies)
    }: ${reason}`;
  });
  return [...judged.length ? [winnerClause(judged, where(judged, studies))] : [], ...withheld].join(". ");
}

function winnerClause(findings: Finding[], systems: string): string {
  const verdicts = findings.flatMap((finding) => finding.verdicts).filter(isGiven);
  const count = (outcome: string) => verdicts.filter((verdict) => verdict.outcome === outcome).length;
  const caveats = caveatsOf(findings);
  if (count("tie") === verdicts.length) {
    return `At equal accuracy, neither is clearly faster on ${systems}${caveats}`;
  }
  const winner = count("solver") >= count("surrogate") ? "solver" : "surrogate";
  const extent = count(winner) === verdicts.length
    ? `on ${systems}`
    : `in ${count(winner)} of ${verdicts.length} comparisons`;
  return `At equal accuracy, the ${winner} is faster ${extent}${caveats}`;
}

/** Clauses that end a headline, for whatever makes its times less than they seem. */
export function caveatsOf(findings: Finding[]): string {
  const verdicts = findings.flatMap((finding) => finding.verdicts).filter(isGiven);
  return [
    verdicts.some(({ selfReported }) => selfReported) && ", by a self-reported time",
    findings.some(({ job }) => job.device.software) && ", on a software GPU",
    findings.some(({ job, surrogate, verdicts }) => unlikeDevices(job, surrogate, verdicts)) &&
    ", with the two sides on different kinds of device",
    findings.some(({ job }) => job.warnings?.some(({ kind }) => kind === "busy-machine")) &&
    ", timed on a busy machine",
  ].filter(Boolean).join("");
}

function names(findings: Finding[]): string {
  return listed([...new Set(findings.map(({ surrogate }) => nameOf(surrogate)))]);
}

function titles(studies: Study[]): string[] {
  return bySystem(studies).map(([{ job }]) => job.about.title);
}

function where(findings: Finding[], studies: Study[]): string {
  const systems = titles(findings);
  if (systems.length <= 2) return listed(systems);
  return `${systems.length === titles(studies).length ? "all " : ""}${systems.length} systems`;
}
