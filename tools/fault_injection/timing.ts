// How often times raise a false alarm, and how often a real slowdown is caught. Every time here is measured anew, and
// none is used for two nights. What is saved is the rest of a night: unchanged code would train the same network again.
import { loadavg } from "node:os";
import { pathToFileURL } from "node:url";
import { range } from "../../runtime/support/arrays.ts";
import { compareRuns } from "../../suites/regression/compare_runs.ts";
import { type Finding, isRegression, isTime, measureName } from "../../suites/regression/finding.ts";
import { judgeNight } from "../../suites/regression/judge_night.ts";
import { measureInNewProcess } from "../../suites/regression/new_process.ts";
import { lastBatches } from "../../suites/regression/run_night.ts";
import { type Snapshot, snapshotOf } from "../../suites/regression/snapshot.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import type { Results } from "../../suites/results/results.ts";
import { readResults } from "../../suites/results/results_file.ts";
import type { StudySettings } from "../../suites/study/settings.ts";
import { SLOWDOWN, SLOWER_KERNELS } from "./faults.ts";
import type { TreeCopy } from "./tree_copy.ts";
import { type Tally, textOf, type TrialPlan } from "./trial.ts";

/** A real `all`. After the first, its truth and its networks come from the cache. */
async function runAll(tree: TreeCopy, study: string[], out: string): Promise<Results> {
  await Deno.remove(out, { recursive: true }).catch(() => {});
  const { success, stderr } = await tree.spawn(["all", ...study, "--out", out], tree.path("cache")).output();
  if (!success) throw new Error(`Cannot go on: the study broke.\n${textOf(stderr)}`);
  return await readResults(out);
}

function show(label: string, findings: Finding[]): void {
  const describe = (finding: Finding) => `${measureName(finding)} ×${finding.ratio?.value?.toFixed(2)}`;
  const raised = findings.filter(isRegression).map(describe).join("; ") || "nothing";
  const suspects = findings.filter(({ status }) => status === "suspect").length;
  console.error(`${label} (load ${loadavg()[0].toFixed(1)}): ${suspects} suspect, raised ${raised}`);
}

function falseAlarms(command: string, count: number, of: number): Tally {
  return { what: `false alarms of ${command} in unchanged runs`, count, of, met: count <= of / 100 };
}

/** Slowed nights come between the unchanged ones, so that both meet the same moods of the machine. */
export async function* timingTrials(
  tree: TreeCopy,
  { study, runs, slowed }: TrialPlan,
): AsyncGenerator<Tally> {
  const out = tree.path("timed study");
  const results = await runAll(tree, study, out);
  const settings = results.settings as StudySettings;
  const project = pathToFileURL(`${tree.path("source")}/`);
  Deno.env.set("FAIRSTEP_CACHE", tree.path("cache"));

  const baseline: Snapshot[] = [];
  const night = async (label: string): Promise<{ snapshot: Snapshot; raised: Finding[] }> => {
    const snapshot = snapshotOf(results);
    const findings = await judgeNight(baseline, snapshot, async (id) => {
      const job = finishedJobs(results).find((job) => job.id === id)!;
      const order = { settings, job, out, batches: lastBatches(baseline, id) };
      const { measures, failures, error = failures[0]?.error } = await measureInNewProcess(order, project);
      if (error) throw new Error(`Cannot go on: the night "${label}" broke. ${error}`);
      return measures;
    });
    show(label, findings);
    return { snapshot, raised: findings.filter(isRegression) };
  };

  baseline.push((await night("first night")).snapshot);
  const faults = [SLOWDOWN, SLOWER_KERNELS].map((fault) => ({ fault, caught: 0 }));
  let alarms = 0;
  let slowedSoFar = 0;
  for (const i of range(runs)) {
    const { snapshot, raised } = await night(`unchanged ${i + 1}`);
    if (raised.length) alarms++;
    else baseline.push(snapshot);
    for (; slowedSoFar < Math.floor((i + 1) * slowed / runs); slowedSoFar++) {
      for (const trial of faults) {
        using _fault = tree.plant(trial.fault);
        const times = (await night(trial.fault.name)).raised.filter(isTime);
        // An alarm about something that was not slowed is no catch.
        const wasSlowed = ({ subject }: Finding) =>
          trial.fault !== SLOWDOWN || /^(network|ensemble)/.test(subject!);
        if (times.some(wasSlowed)) trial.caught++;
      }
    }
  }
  yield falseAlarms("nightly", alarms, runs);
  for (const { fault, caught } of slowed ? faults : []) {
    yield { what: `caught, when ${fault.name}`, count: caught, of: slowed, met: caught >= 0.9 * slowed };
  }
}

/** Each run is judged against the one before it. */
export async function* compareTrials(tree: TreeCopy, { study, runs }: TrialPlan): AsyncGenerator<Tally> {
  const out = tree.path("compared study");
  let before = await runAll(tree, study, out);
  let alarms = 0;
  for (const i of range(runs)) {
    const after = await runAll(tree, study, out);
    const { findings } = compareRuns(before, after);
    show(`pair ${i + 1}`, findings);
    if (findings.some(isRegression)) alarms++;
    before = after;
  }
  yield falseAlarms("compare", alarms, runs);
}
