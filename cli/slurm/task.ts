// What a compute node runs: `task.ts ORDER`. An array task's index picks its job.
import { writeSweepReport } from "../../reports/sweep/write_sweep_report.ts";
import { writeReport } from "../../reports/write_report.ts";
import { isComplete } from "../../suites/results/job_queries.ts";
import { mergeJobs } from "../../suites/study/job_records.ts";
import { runJob } from "../../suites/study/run_job.ts";
import { mergeSweep, studiesOfSweep } from "../../suites/sweep/run_sweep.ts";
import { withStages } from "../outputs/progress.ts";
import { refreshRecords } from "./await_records.ts";
import type { Order } from "./orders.ts";

const order: Order = JSON.parse(await Deno.readTextFile(Deno.args[0]));

if (order.action === "run") {
  const { settings, job, out } = order.jobs[Number(Deno.env.get("SLURM_ARRAY_TASK_ID"))];
  const result = await withStages((reporting) => runJob(settings, job, { ...reporting, out }));
  Deno.exit(isComplete(result) ? 0 : 1);
} else if (order.action === "merge") {
  await refreshRecords([order]);
  await writeReport([await mergeJobs(order.settings, order.out)], order.out);
} else {
  await refreshRecords(studiesOfSweep(order.plan, order.out));
  await writeSweepReport(await mergeSweep(order.plan, order.out), order.out);
}
Deno.exit(0);
