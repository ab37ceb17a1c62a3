import { isRegression, measureName } from "../../suites/regression/finding.ts";
import { type NightlyRun, nightsLike } from "../../suites/regression/history.ts";
import type { Quantity } from "../../suites/regression/quantities.ts";
import type { JudgedRun } from "../../suites/regression/run_night.ts";
import type { JobSnapshot } from "../../suites/regression/snapshot.ts";
import {
  type Block,
  details,
  type Document,
  figure,
  heading,
  table,
  type Text,
} from "../document/document.ts";
import { dateText } from "../numbers.ts";
import { commitText } from "./finding_text.ts";
import { Names } from "./names.ts";
import { findingsTable } from "./summary.ts";
import { trendChart } from "./trend_chart.ts";

const SHOWN_NIGHTS = 120;
/** Charts for measures that are drawn only because they regressed. A broken build regresses hundreds. */
const MOST_EXTRA_CHARTS = 6;

/** By the part of a subject before its colon. */
const ALWAYS_DRAWN: Record<string, Quantity[]> = {
  user: ["mse", "validTime", "single", "batch"],
  network: ["mse", "validTime", "single", "batch"],
  ensemble: ["crps", "batch"],
  training: ["residual", "update"],
  "paper-solver": ["mse", "batch"],
};

/** The summary, followed by each job's measures over the history, and the runs themselves. */
export function trendPage(judged: JudgedRun, summary: Document): Document {
  const { night, history: { nights, accepted }, findings } = judged;
  const names = new Names(judged.results);
  const shown = nightsLike(night, [...nights, night]).slice(-SHOWN_NIGHTS);
  const outcome = ({ id, passed }: NightlyRun): Text =>
    accepted.includes(id) ? { strong: "accepted" } : passed ? { good: "good" } : { bad: "bad" };
  const jobBlocks = ({ id }: JobSnapshot): Block[] => {
    // A job that failed tonight still has a past.
    const measures =
      shown.flatMap(({ jobs }) => jobs).findLast((job) => job.id === id && job.error === null)?.measures ??
        [];
    const own = findings.filter(({ job }) => job === id);
    const regressed = own.filter(isRegression).map(measureName);
    const usual = measures.filter(({ subject, quantity }) =>
      ALWAYS_DRAWN[subject.split(":")[0]]?.includes(quantity)
    );
    const extra = measures.filter((measure) =>
      !usual.includes(measure) && regressed.includes(measureName(measure))
    );
    return [
      heading(2, names.job(id)),
      figure(
        id,
        [...extra.slice(0, MOST_EXTRA_CHARTS), ...usual].map((measure) =>
          trendChart(shown, accepted, id, measure, names.measure({ job: id, ...measure }))
        ),
        "Scores are medians with 95% intervals. A time is the second fastest of a night's processes, between the first " +
          "and the third. An upright line marks each new commit, and + a checkout with changes.",
      ),
      details("Every measure of the last run", [findingsTable(own, names)]),
    ];
  };
  const runs = table(
    ["Run", "Commit", "Outcome"],
    shown.toReversed().map((run) => [dateText(run), { code: commitText(run) }, outcome(run)]),
  );
  return {
    ...summary,
    blocks: [...summary.blocks, ...night.jobs.flatMap(jobBlocks), heading(2, "Runs"), runs],
  };
}
