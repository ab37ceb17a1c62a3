import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../runtime/support/errors.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import { RESULTS_FILE } from "../../suites/results/results_file.ts";
import { claimRunFolder } from "../../suites/study/run_folder.ts";
import { runSweep, studiesOfSweep } from "../../suites/sweep/run_sweep.ts";
import { SWEEP_FILE, SWEEP_FORMAT } from "../../suites/sweep/sweep_plan.ts";
import { defineCommand } from "../command.ts";
import { path, toggle } from "../flags/flag_types.ts";
import { FORCE_FLAG, SYSTEM_ARGUMENT } from "../flags/shared_flags.ts";
import { noteSystems } from "../flags/study_flags.ts";
import { SWEEP_FLAGS, sweepPlanOf } from "../flags/sweep_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkStudies } from "../inputs/check_studies.ts";
import { checkOutputFile, checkOutputFolder } from "../outputs/check_output.ts";
import { note, withStages } from "../outputs/progress.ts";
import { sweepOnSlurm } from "../slurm/run_on_slurm.ts";
import { SLURM_FLAGS, slurmOptions } from "../slurm/slurm_flags.ts";

export const command = defineCommand({
  description:
    "Runs a study for each value of one parameter, and writes one report that shows where a surrogate starts to win " +
    "and after how many cases it has paid for its training. Finished jobs are kept, so the same command goes on " +
    "after an interruption, and one more value costs one more study.",
  arguments: SYSTEM_ARGUMENT,
  flags: {
    ...SWEEP_FLAGS,
    out: path("DIR", "where the report and a folder for each value go (default: fairstep-sweep)"),
    "no-cache": toggle("keep no finished job, make the truth and the models again, and cache none of them"),
    json: toggle("print the speed-ups and crossings as JSON, as sweep.json holds them"),
    ...FORCE_FLAG,
    ...SLURM_FLAGS,
  },
  examples: [
    "sweep burgers1d --vary dt=0.05,0.25,1 --end-time 1 --network mlp --loss data",
    "sweep burgers1d --vary nu=0.001,0.003,0.01 --dt 1 --steps 1 --network mlp --loss data",
    "sweep ks --vary length=22pi,32pi --profile smoke --out lengths",
  ],

  async run({ args: [system], flags }) {
    const out = flags.out ?? userPath("fairstep-sweep");
    const slurm = slurmOptions(flags);
    checkOutputFolder(out);
    checkSweepFolder(out, flags.force);
    const plan = await sweepPlanOf(system, flags);
    const studies = studiesOfSweep(plan, out);
    for (const study of studies) checkOutputFolder(study.out);
    await checkStudies(studies.map(({ settings }) => settings), flags);
    await claimRunFolder(out, flags.force);
    for (const study of studies) await claimRunFolder(study.out, flags.force);
    for (const { settings } of studies) await noteSystems(settings);

    const sweep = slurm
      ? await sweepOnSlurm(plan, out, slurm)
      : await withStages((reporting) => runSweep(plan, { ...reporting, out, fresh: flags["no-cache"] }));
    // The plotting library is slow to load, and --help has no need of it.
    const { writeSweepReport } = await import("../../reports/sweep/write_sweep_report.ts");
    const { sweepSummaryText } = await import("../../reports/sweep/sweep_document.ts");
    const { html, record } = await writeSweepReport(sweep, out);
    if (flags.json) {
      console.log(JSON.stringify(record));
      note(`Open ${html}`);
    } else console.log(`${sweepSummaryText(sweep)}\n\nOpen ${html}`);
    return sweep.studies.every(({ results }) => results.jobs.every(isComplete)) ? 0 : 1;
  },
});

/** A sweep's report would replace a lone study's, and its record a file of the user's by the same name. */
function checkSweepFolder(out: string, force: boolean): void {
  if (existsSync(join(out, RESULTS_FILE))) {
    throw new InputError(
      `Cannot write a sweep into ${
        JSON.stringify(out)
      }: it holds a ${RESULTS_FILE}, as the folder of a lone ` +
        "study does. Choose another --out",
    );
  }
  const record = join(out, SWEEP_FILE);
  checkOutputFile(record, force || isSweepRecord(record));
}

function isSweepRecord(file: string): boolean {
  try {
    return JSON.parse(Deno.readTextFileSync(file)).format === SWEEP_FORMAT;
  } catch {
    return false;
  }
}
