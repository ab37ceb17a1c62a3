import type { Finding } from "../../suites/regression/finding.ts";
import { QUANTITIES } from "../../suites/regression/quantities.ts";
import type { Snapshot } from "../../suites/regression/snapshot.ts";
import type { Provenance, Revision } from "../../suites/results/results.ts";
import { duration, type Format, MISSING, number, percent, ratio, withInterval } from "../numbers.ts";

export function formatOf({ quantity }: Pick<Finding, "quantity">): Format {
  return quantity && QUANTITIES[quantity].unit === "s" ? duration : number;
}

/** A ratio as `+31%` or `−8.2%`, and once that is hard to read, as `12×`. */
const change: Format = (value) => {
  if (typeof value !== "number" || value >= 3 || value < 0.1) return ratio(value);
  const size = percent(Math.abs(value - 1));
  return size === "0%" ? size : `${value > 1 ? "+" : "−"}${size}`;
};

export function changeText(finding: Finding): string {
  return finding.ratio ? withInterval(finding.ratio, change) : MISSING;
}

/** For example `regressed: from 1.2 ms to 1.6 ms, +31% (+28% to +33%); measured 4 times`. */
export function findingSentence(finding: Finding): string {
  const format = formatOf(finding);
  const values = `from ${format(finding.baseline)} to ${format(finding.candidate?.value)}`;
  const parts = [
    finding.quantity && values + (finding.ratio ? `, ${changeText(finding)}` : ""),
    finding.note,
  ];
  return `${finding.status}: ${parts.filter(Boolean).join("; ")}`;
}

/** What a run is labelled with: the commit of the user's repository if it tracks a model of theirs, and else ours. */
export function commitText(run: Snapshot): string {
  const theirs = run.models?.find(({ repository }) => repository)?.repository;
  return theirs ? revisionText(theirs) : ownCommitText(run);
}

export function ownCommitText({ commit, dirty, version }: Provenance): string {
  return commit ? revisionText({ commit, dirty }) : `v${version}`;
}

export function revisionText({ commit, dirty }: Revision): string {
  return commit.slice(0, 7) + (dirty ? "+" : "");
}
