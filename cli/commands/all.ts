import { existsSync } from "node:fs";
import { join } from "node:path";
import { summaryText } from "../../reports/summary_text.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import { claimRunFolder } from "../../suites/study/run_folder.ts";
import { runStudy } from "../../suites/study/run_study.ts";
import { SWEEP_FILE } from "../../suites/sweep/sweep_plan.ts";
import { defineCommand } from "../command.ts";
import { path, toggle } from "../flags/flag_types.ts";
import { FORCE_FLAG } from "../flags/shared_flags.ts";
import { noteSystems, settingsOf, STUDY_FLAGS } from "../flags/study_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkStudies } from "../inputs/check_studies.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { note, withStages } from "../outputs/progress.ts";
import { runOnSlurm } from "../slurm/run_on_slurm.ts";
import { SLURM_FLAGS, slurmOptions } from "../slurm/slurm_flags.ts";

export const command = defineCommand({
  description:
    "Runs the whole study: makes ground truth, trains the networks, scores and times them and your own models against a " +
    "ladder of solvers, and writes the report. After an interruption, the same command goes on from there.",
  arguments: {},
  flags: {
    ...STUDY_FLAGS,
    out: path("DIR", "where the results, the report and the models go (default: fairstep-results)"),
    "no-cache": toggle("make the truth and the models again, and keep them out of the cache"),
    json: toggle("print the results as JSON, as results.json holds them"),
    ...FORCE_FLAG,
    ...SLURM_FLAGS,
  },
  examples: [
    "all",
    "all --pretrained",
    "all --system ks --network none --model fno=model.py --json",
    "all --system ks --profile smoke --seeds 3 --out three-seeds",
    "all --system ks --profile smoke --engine auto --engine wasm --out two-engines",
  ],

  async run({ flags }) {
    const out = flags.out ?? userPath("fairstep-results");
    const slurm = slurmOptions(flags);
    checkOutputFolder(out);
    if (existsSync(join(out, SWEEP_FILE)) && !flags.force) {
      throw new InputError(
        `Cannot write into ${
          JSON.stringify(out)
        }: it holds a ${SWEEP_FILE}, as the folder of a sweep does. ` +
          "Choose another --out, or add --force to replace the sweep's report",
      );
    }
    const settings = await settingsOf(flags);
    await checkStudies([settings], flags);
    const earlier = await claimRunFolder(out, flags.force);
    await noteSystems(settings);
    if (earlier) note(`The run that was in this folder is kept in ${earlier}`);

    const results = slurm
      ? await runOnSlurm(settings, out, slurm)
      : await withStages((reporting) => runStudy(settings, { ...reporting, out, fresh: flags["no-cache"] }));
    // The plotting library is slow to load, and --help has no need of it.
    const { writeReport } = await import("../../reports/write_report.ts");
    const { html } = await writeReport([results], out);
    if (flags.json) {
      console.log(JSON.stringify(results));
      note(`Open ${html}`);
    } else console.log(`${summaryText([results]).trimEnd()}\n\nOpen ${html}`);
    return results.jobs.every(isComplete) ? 0 : 1;
  },
});
