import { readdirSync } from "node:fs";
import { loadavg } from "node:os";
import { fromCSV } from "arquero";
import { type Finding, isRegression, isTime, measureName } from "../../suites/regression/finding.ts";
import { GRADIENT_FAULTS, STENCIL_FAULTS } from "./faults.ts";
import type { TreeCopy } from "./tree_copy.ts";
import { type Tally, textOf, type TrialPlan } from "./trial.ts";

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

/** A fault counts as caught only by a score or a fixed answer, never by a time. */
export async function* faultTrials(tree: TreeCopy, { study }: TrialPlan): AsyncGenerator<Tally> {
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
