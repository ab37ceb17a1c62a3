import { setTimeout as sleep } from "node:timers/promises";
import { awaitRecords } from "../../cli/slurm/await_records.ts";
import { writeJobRecord } from "../../suites/study/job_records.ts";
import { makeSettings, planJobs } from "../../suites/study/settings.ts";
import { assert } from "../assert.ts";
import { sampleJob } from "../reports/sample_run.ts";
import { inFolder } from "./run_cli.ts";

const settings = await makeSettings({ systems: ["ks"], profile: "smoke" });
const [job] = planJobs(settings);
/** A test that waited this long would never end. */
const FOR_EVER = 1e9;

Deno.test("a record that shows late is waited for, also behind an earlier attempt's failure", () =>
  inFolder(async (out) => {
    await writeJobRecord(settings, { ...job, status: "failed", error: "An earlier attempt" }, out);
    const events: string[] = [];
    const waits = ["COMPLETED", undefined].map((state) =>
      awaitRecords([{ settings, job, out, state }], FOR_EVER).then(() => events.push("merged"))
    );
    await sleep(300);
    events.push("shown");
    await writeJobRecord(settings, { ...sampleJob(), ...job }, out);
    await Promise.all(waits);
    assert.deepEqual(events, ["shown", "merged", "merged"]);
  }));

Deno.test("a job that succeeded and shows no record stops the merge, and one that was stopped is a hole at once", () =>
  inFolder(async (out) => {
    await assert.rejects(
      awaitRecords([{ settings, job, out, state: "COMPLETED" }], 0),
      /Nothing was written over/,
    );
    await awaitRecords([{ settings, job, out, state: "FAILED" }], 0);
    for (const state of ["CANCELLED", "TIMEOUT", "OUT_OF_MEMORY"]) {
      await awaitRecords([{ settings, job, out, state }], FOR_EVER);
    }
  }));
