import type { Finding } from "../../suites/regression/finding.ts";
import { QUANTITIES } from "../../suites/regression/quantities.ts";
import type { Snapshot } from "../../suites/regression/snapshot.ts";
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
  const figures = `from ${format(finding.baseline)} to ${format(finding.candidate?.value)}`;
  const parts = [
    finding.quantity && figures + (finding.ratio ? `, ${changeText(finding)}` : ""),
    finding.note,
  ];
  return `${finding.status}: ${parts.filter(Boolean).join("; ")}`;
}

export function commitText(
  { commit, dirty, version }: Pick<Snapshot, "commit" | "dirty" | "version">,
): string {
  return commit ? commit.slice(0, 7) + (dirty ? "+" : "") : `v${version}`;
}
