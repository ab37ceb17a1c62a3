import { standardJobs, TIMED_SYSTEMS } from "../../suites/timing/speed/network_job.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import type { System } from "../../systems/system.ts";
import { GROWTH_SIZES, measureGrowth } from "./growth.ts";
import { APEBENCH_ROLLOUTS, compareApebenchRollout } from "./compare_apebench_rollouts.ts";
import { compareNetworks } from "./compare_networks.ts";
import { comparePlainC, PLAIN_C_JOBS } from "./plain_c.ts";
import type { ComparisonOptions } from "./side_by_side.ts";
import type { Comparison, Growth, Part } from "./record.ts";
import { SOLVER_CASES } from "./solver_cases.ts";
import { compareSolvers } from "./compare_solvers.ts";

export interface PlannedRow {
  label: string;
  measure(options: ComparisonOptions): Promise<Comparison | Growth>;
}

/** The rows that one part of the comparison has for one system. */
export function planRows(system: System, part: Part): PlannedRow[] {
  const { name } = system;
  const label = `${name} ${part}`;
  if (part !== "solver" && !TIMED_SYSTEMS.includes(name)) return [];
  switch (part) {
    case "rollout":
    case "train": {
      const batches = standardJobs(system).filter(({ task }) => task === part).map(({ batch }) => batch);
      return [...new Set(part === "train" ? [presetsOf(system).tuned.batch, ...batches] : batches)].map((
        batch,
      ) => ({
        label: `${label}, batch ${batch}`,
        measure: (options) => compareNetworks({ system, task: part, batch }, options),
      }));
    }
    case "networks":
      return (name === "burgers1d" ? APEBENCH_ROLLOUTS : []).map((job) => ({
        label: `${label}, ${job.network}, batch ${job.batch}`,
        measure: (options) => compareApebenchRollout(job, options),
      }));
    case "solver":
      return SOLVER_CASES[name].batches.map((batch) => ({
        label: `${label}, batch ${batch}`,
        measure: (options) => compareSolvers(system, SOLVER_CASES[name], batch, options),
      }));
    case "plain-c":
      return (name === "burgers1d" ? PLAIN_C_JOBS : []).map((job) => ({
        label: `${label}, ${job.points} points, batch ${job.batch}`,
        measure: (options) => comparePlainC(job, options),
      }));
    case "growth":
      return [{ label, measure: ({ threads }) => measureGrowth(name, GROWTH_SIZES[name], threads) }];
  }
}
