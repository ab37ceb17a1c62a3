import { count, decimal, duration, ratio } from "../../../reports/numbers.ts";
import type { Provenance } from "../../../suites/results/results.ts";
import { median } from "../../../suites/statistics.ts";
import { markdownTable } from "../../tool.ts";
import type { Outcome } from "./sides.ts";

export const RECORD_FORMAT = "fairstep-peers-apebench/1";

/** APEBench itself, and we with its recipe and with our own. */
export const SIDES = ["apebench", "its recipe", "our recipe"] as const;
export type Side = typeof SIDES[number];

const LABELS = {
  "apebench": "APEBench",
  "its recipe": "fairstep, its recipe",
  "our recipe": "fairstep, our recipe",
};

export interface ApebenchRecord extends Provenance {
  format: typeof RECORD_FORMAT;
  command: string;
  threads: number;
  /** Null is each recipe's own. */
  updates: number | null;
  versions: Record<string, string>;
  runs: (Outcome & { network: string; seed: number; side: Side })[];
}

/** The targets are for medians over this many seeds, and for recipes at their full length. */
const FEWEST_SEEDS = 3;
/** Our nRMSE over APEBench's, and its time over ours. */
const TARGETS = {
  "its recipe": { nrmse: [1 / 1.5, 1.5], lead: 4, words: "within 1.5×, and 4× as fast" },
  "our recipe": { nrmse: [0, 0.5], lead: 2, words: "half the nRMSE, in half the time" },
};

/** The Markdown for docs/performance.md. */
export function apebenchTables(
  { machine, commit, dirty, command, threads, updates, versions, runs }: ApebenchRecord,
): string {
  const rows = [...Map.groupBy(runs, ({ network }) => network)].flatMap(([network, ofNetwork]) => {
    const summaryOf = (side: Side) => {
      const own = ofNetwork.filter((run) => run.side === side);
      const [nrmses, seconds] = [own.map((run) => run.nrmse), median(own.map((run) => run.seconds))];
      const cells = [
        network,
        count(own[0].parameters),
        LABELS[side],
        nrmses.map(decimal).join(", "),
        duration(seconds),
      ];
      return { cells, nrmse: median(nrmses), seconds, seeds: own.length };
    };
    const theirs = summaryOf("apebench");
    const ours = (["its recipe", "our recipe"] as const).map((side) => {
      const { cells, nrmse, seconds, seeds } = summaryOf(side);
      const { nrmse: [least, most], lead: wantedLead, words } = TARGETS[side];
      const [share, lead] = [nrmse / theirs.nrmse, theirs.seconds / seconds];
      const outcome = (met: boolean) => updates || seeds < FEWEST_SEEDS ? "" : met ? ": met" : ": **miss**";
      return [
        ...cells,
        ratio(share) + outcome(least <= share && share <= most),
        ratio(lead) + outcome(lead >= wantedLead),
        words,
      ];
    });
    return [[...theirs.cells, "", "", ""], ...ours];
  });
  const software = [machine.runtime, ...Object.entries(versions).map((pair) => pair.join(" "))].join(", ");
  const code = commit ? ` at commit ${commit.slice(0, 7)}${dirty ? " with local changes" : ""}` : "";
  const columns = ["Network", "Parameters", "Trained by", "nRMSE of each seed", "Median time"];
  return [
    `Measured by \`${command}\`${code}, with ${threads} of ${machine.cores} cores of ${machine.cpu}. ${software}. ` +
    `Targets are judged only over ${FEWEST_SEEDS} seeds or more, and without --updates.`,
    ...markdownTable("Training against APEBench", [
      ...columns,
      "Median nRMSE over APEBench's",
      "Lead",
      "Target",
    ], rows),
  ].join("\n\n");
}
