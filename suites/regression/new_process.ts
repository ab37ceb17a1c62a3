import { join } from "node:path";
import { fileURLToPath } from "node:url";
import config from "../../deno.json" with { type: "json" };
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { type JobToMeasure, type MeasuredJob, measureJob } from "./measure_job.ts";

const PROJECT = new URL("../..", import.meta.url);

/** Measures a job in a process of its own. The trials name a `project` with a fault planted in it. */
export async function measureInNewProcess(order: JobToMeasure, project = PROJECT): Promise<MeasuredJob> {
  // This process still holds the GPU and its memory, which another might not get.
  if (!["native", "wasm"].includes(order.job.device.engine)) return await measureJob(order);

  const file = join(order.out, "job-to-measure.json");
  await writeAtomically(file, JSON.stringify(order));
  const pathOf = (name: string) => fileURLToPath(new URL(name, project));
  const permissions = config.tasks.bench.split(" ").filter((word) => word.startsWith("--allow"));
  const { success, code, signal, stderr } = await new Deno.Command(Deno.execPath(), {
    args: [
      ...["run", "--quiet", "--no-prompt", ...permissions],
      ...["--config", pathOf("deno.json"), `--lock=${pathOf("deno.lock")}`],
      ...[pathOf("suites/regression/measure_job_main.ts"), file],
    ],
    env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
    stdin: "null",
    stdout: "null",
  }).output();
  if (success) return JSON.parse(await Deno.readTextFile(file));
  const [said] = new TextDecoder().decode(stderr).trim().split("\n");
  const error = `The process that timed it ended with ${signal ?? `code ${code}`}${said && `: ${said}`}`;
  return { measures: [], failures: [], error };
}
