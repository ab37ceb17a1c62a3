// What a compute node runs: `task.ts run|merge SETTINGS OUT`. An array task's index picks its job.
import { writeReport } from "../../reports/write_report.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import { mergeJobs } from "../../suites/study/job_records.ts";
import { runJob } from "../../suites/study/run_job.ts";
import { planJobs, type StudySettings } from "../../suites/study/settings.ts";
import { withStages } from "../outputs/progress.ts";

const [action, settingsFile, out] = Deno.args;
const settings: StudySettings = JSON.parse(await Deno.readTextFile(settingsFile));

if (action === "merge") {
  await writeReport([await mergeJobs(settings, out)], out);
  Deno.exit(0);
}

const job = planJobs(settings)[Number(Deno.env.get("SLURM_ARRAY_TASK_ID"))];
const result = await withStages((reporting) => runJob(settings, job, { ...reporting, out }));
Deno.exit(isComplete(result) ? 0 : 1);
