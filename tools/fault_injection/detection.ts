import { readdirSync } from "node:fs";
import { loadavg } from "node:os";
import { fromCSV } from "arquero";
import { range } from "../../runtime/support/arrays.ts";
import { type Finding, isRegression, measureName } from "../../suites/regression/finding.ts";
import { QUANTITIES } from "../../suites/regression/quantities.ts";
import { GRADIENT_FAULTS, SLOWDOWN, STENCIL_FAULTS } from "./faults.ts";
import type { TreeCopy } from "./tree_copy.ts";
import { type Tally, textOf } from "./trial.ts";

type RunNight = (label: string, keep: boolean) => Promise<Finding[]>;

/**
 * Starts a history with one real `nightly` run. Each further run gives its regressions. One that is not to be kept
 * is taken out of the history again, so that a missed fault does not spoil the next trial.
 */
async function startHistory(tree: TreeCopy, study: string[], name: string): Promise<RunNight> {
  const history = tree.path(name);
  const out = tree.path("night");
  const files = () => readdirSync(history, { recursive: true }).map((name) => `${history}/${name}`);

  const night: RunNight = async (label, keep) => {
    const before = keep ? [] : files();
    const args = ["nightly", ...study, "--history", history, "--out", out];
    const { code, stderr } = await tree.spawn(args, tree.path("cache")).output();
    const findings = fromCSV(await Deno.readTextFile(`${out}/findings.csv`).catch(() => ""))
      .objects() as Finding[];
    const raised = findings.filter(isRegression);
    // A crash would exit with 1 too, and is no catch.
    if (
      !findings.length || code !== Number(raised.length > 0) ||
      raised.some(({ status }) => status === "failed")
    ) {
      throw new Error(`Cannot go on: the run "${label}" broke.\n${textOf(stderr)}`);
    }
    await Deno.remove(out, { recursive: true });
    if (!keep) files().filter((file) => !before.includes(file)).forEach((file) => Deno.removeSync(file));
    const names = raised.map(measureName).join("; ");
    console.error(
      `${label} (load ${loadavg()[0].toFixed(1)}): ${raised.length} raised${names && `: ${names}`}`,
    );
    return raised;
  };
  await night("first run", true);
  return night;
}

function isTime({ quantity }: Finding): boolean {
  return QUANTITIES[quantity!]?.unit === "s";
}

/** Unchanged and slowed runs take turns, so that both meet the same moods of the machine. */
export async function* timingTrials(tree: TreeCopy, study: string[]): AsyncGenerator<Tally> {
  const night = await startHistory(tree, study, "timing-history");
  let alarms = 0;
  let slowdowns = 0;
  for (const i of range(20)) {
    if ((await night(`unchanged ${i + 1}`, true)).length) alarms++;
    if (i % 2 === 0) continue;
    using _fault = tree.plant(SLOWDOWN);
    const raised = await night(`slowed ${(i + 1) / 2}`, false);
    if (raised.some((finding) => isTime(finding) && finding.subject === "network")) slowdowns++;
  }
  yield { what: "false alarms in unchanged runs", count: alarms, of: 20, met: alarms <= 1 };
  yield { what: "30% slowdowns caught", count: slowdowns, of: 10, met: slowdowns >= 9 };
}

/** A fault counts as caught only by a score or a fixed answer, never by a time. */
export async function* faultTrials(tree: TreeCopy, study: string[]): AsyncGenerator<Tally> {
  const night = await startHistory(tree, study, "fault-history");
  for (
    const [kind, faults] of Object.entries({ "stencil weights": STENCIL_FAULTS, gradients: GRADIENT_FAULTS })
  ) {
    let count = 0;
    for (const fault of faults) {
      using _fault = tree.plant(fault);
      if (!(await night(fault.name, false)).every(isTime)) count++;
    }
    yield { what: `wrong ${kind} caught`, count, of: faults.length, met: count === faults.length };
  }
}
