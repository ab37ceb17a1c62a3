import { standardJobs } from "../../suites/timing/speed/network_job.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import type { System } from "../../systems/system.ts";
import { GROWTH_SIZES, measureGrowth } from "./growth.ts";
import { networkRace } from "./network_race.ts";
import { PLAIN_C_JOBS, plainCRace } from "./plain_c.ts";
import type { RaceOptions } from "./race.ts";
import type { Growth, Part, Race } from "./record.ts";
import { SOLVER_COURSES } from "./solver_cases.ts";
import { solverRace } from "./solver_race.ts";

export interface PlannedRow {
  label: string;
  measure(options: RaceOptions): Promise<Race | Growth>;
}

/** The rows that one part of the comparison has for one system. */
export function planRows(system: System, part: Part): PlannedRow[] {
  const { name } = system;
  const label = `${name} ${part}`;
  switch (part) {
    case "rollout":
    case "train": {
      const batches = standardJobs(system).filter(({ task }) => task === part).map(({ batch }) => batch);
      return [...new Set(part === "train" ? [presetsOf(system).tuned.batch, ...batches] : batches)].map((
        batch,
      ) => ({
        label: `${label}, batch ${batch}`,
        measure: (options) => networkRace({ system, task: part, batch }, options),
      }));
    }
    case "solver":
      return [{ label, measure: (options) => solverRace(system, SOLVER_COURSES[name], options) }];
    case "plain-c":
      return (name === "burgers1d" ? PLAIN_C_JOBS : []).map((job) => ({
        label: `${label}, ${job.points} points, batch ${job.batch}`,
        measure: (options) => plainCRace(job, options),
      }));
    case "growth":
      return [{ label, measure: ({ threads }) => measureGrowth(name, GROWTH_SIZES[name], threads) }];
  }
}
