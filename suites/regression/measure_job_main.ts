// `measure_job_main.ts FILE` measures the job that the file describes, and replaces the file with the answer.
import { measureJob } from "./measure_job.ts";

const [file] = Deno.args;
const measured = await measureJob(JSON.parse(await Deno.readTextFile(file)));
await Deno.writeTextFile(file, JSON.stringify(measured));
Deno.exit(0);
