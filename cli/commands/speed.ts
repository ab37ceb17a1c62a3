import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { bestSeconds } from "../../runtime/support/clock.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import {
  flopsOf,
  NETWORK_TASKS,
  standardJobs,
  STEPS,
  TIMED_SYSTEMS,
} from "../../suites/timing/speed/network_job.ts";
import { openNetworkWork } from "../../suites/timing/speed/network_work.ts";
import { measurePeak } from "../../suites/timing/speed/peak.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { defineCommand } from "../command.ts";
import { choice, integer, orAll, positive, repeated, toggle, withDefault } from "../flags/flag_types.ts";
import { ENGINE_FLAGS } from "../flags/shared_flags.ts";
import { note } from "../outputs/progress.ts";

function printRow([system, task, ...figures]: (string | number)[]): void {
  const right = figures.map((figure) => String(figure).padStart(14));
  console.log([String(system).padEnd(10), String(task).padEnd(7), ...right].join(""));
}

export const command = defineCommand({
  description: "Times the network kernels: rollouts of ten steps, and training updates through two. Each " +
    "figure is the fastest run, in microseconds for one step of one case, in GFLOP/s, and on a CPU as a " +
    "share of the measured FMA peak.",
  arguments: {},
  flags: {
    system: repeated(choice(TIMED_SYSTEMS, "time only this system")),
    task: repeated(choice(NETWORK_TASKS, "time only this task")),
    batch: repeated(integer("time this batch in place of the standard ones", { max: 4096 })),
    seconds: withDefault(positive("how long to repeat each measurement", { max: 3600 }), 1.5),
    json: toggle("print one JSON object a line"),
    ...ENGINE_FLAGS,
  },
  examples: ["speed", "speed --system ks --task train --batch 16 --seconds 0.3 --json"],

  async run({ flags }) {
    const { engine, device, cpu, announcement } = await chooseEngine(flags.engine, {
      threads: flags.threads,
    });
    note(announcement);
    // The peak is the machine's, so it is measured in native code even for the wasm engine where that can be.
    const peakTarget = cpuTarget("auto", cpu.threads);
    const peak = device.kind === "CPU" && await measurePeak(peakTarget, Math.min(flags.seconds, 0.5));
    if (peak) note(`FMA peak (${peakTarget.engine}): ${(peak / 1e9).toFixed(1)} GFLOP/s`);

    const tasks = orAll(flags.task, NETWORK_TASKS);
    const jobs = orAll(flags.system, TIMED_SYSTEMS).map((name) => builtInSystem(name)).flatMap((system) =>
      flags.batch.length
        ? tasks.flatMap((task) => flags.batch.map((batch) => ({ system, task, batch })))
        : standardJobs(system).filter(({ task }) => tasks.includes(task))
    );
    if (!flags.json) printRow(["system", "task", "batch", "µs/case-step", "GFLOP/s", "share of peak"]);
    for (const job of jobs) {
      const { system: { name }, task, batch } = job;
      const work = await openNetworkWork(job, engine);
      const seconds = await bestSeconds(work, flags.seconds).finally(() => work.close()) /
        (batch * STEPS[task]);
      const rate = flopsOf(job) / seconds;
      const micros = (seconds * 1e6).toFixed(2);
      const gflops = (rate / 1e9).toFixed(1);
      if (flags.json) {
        console.log(
          JSON.stringify({ system: name, task, batch, us_per_case_step: +micros, gflops: +gflops }),
        );
      } else printRow([name, task, batch, micros, gflops, peak ? `${Math.round(100 * rate / peak)}%` : "–"]);
    }
  },
});
