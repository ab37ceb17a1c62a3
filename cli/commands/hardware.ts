import { timeText } from "../../reports/sections/engine_times.ts";
import { describeDevice } from "../../runtime/devices/device.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import {
  HARDWARE_FORMAT,
  type HardwareRecord,
  type HardwareTime,
} from "../../suites/hardware/hardware_file.ts";
import { timeHardware } from "../../suites/hardware/time_hardware.ts";
import { chooseEngine, findGpus } from "../../suites/platform/choose_engine.ts";
import { type Examination, examineEngine } from "../../suites/platform/examine_engine.ts";
import type { Platform } from "../../suites/platform/platform.ts";
import { provenance } from "../../suites/study/host.ts";
import { builtInSystem, PAPER_SYSTEMS } from "../../systems/catalogue.ts";
import { defineCommand } from "../command.ts";
import { choice, orAll, path, positive, repeated, withDefault } from "../flags/flag_types.ts";
import { ENGINE_FLAGS, FORCE_FLAG } from "../flags/shared_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkOutputFile } from "../outputs/check_output.ts";
import { note, warn, withProgress } from "../outputs/progress.ts";

export const command = defineCommand({
  description:
    "Checks the known answers on the CPU and on each GPU engine, times the same solvers, rollouts " +
    "and training updates on all of them, and writes a file that `report` merges. Exits with 1 if an engine " +
    "is broken or some work fails. The file is written all the same.",
  arguments: {},
  flags: {
    engine: repeated(
      choice(["webgpu", "tensorflow"], "time this engine beside the CPU (default: each that has a real GPU)"),
    ),
    system: repeated(choice(PAPER_SYSTEMS, "time only this system")),
    seconds: withDefault(positive("about how long to take in all", { max: 86400 }), 120),
    threads: ENGINE_FLAGS.threads,
    out: path("FILE", "where the times go (default: fairstep-hardware.json)"),
    ...FORCE_FLAG,
  },
  examples: ["hardware", "hardware --system ks --seconds 10 --out laptop.json"],

  async run({ flags }) {
    const out = flags.out ?? userPath("fairstep-hardware.json");
    checkOutputFile(out, flags.force, ".json");
    const { threads } = flags;
    const onCpu = await chooseEngine("auto", { threads });
    const gpus = flags.engine.length
      ? [...new Set(flags.engine)]
      : (await findGpus(onCpu.cpu)).filter(({ software }) => !software).map(({ name }) => name);
    if (gpus.length === 0) {
      warn('no real GPU was found, so only the CPU is timed. "fairstep doctor" says why');
    }

    const engines: Examination[] = [];
    const platforms: Platform[] = [];
    for (const name of [onCpu.name, ...gpus]) {
      const examination = await examineEngine(name, threads);
      const { status, device, advice } = examination;
      // The others are judged against the CPU, so nothing can be timed without it.
      if (status === "missing" || status === "broken" && name === onCpu.name) throw new InputError(advice);
      engines.push(examination);
      if (status === "broken") warn(`${name} is not timed. ${advice}`);
      else {
        note(`Engine ${name} on ${describeDevice(device!)} gives the known answers`);
        platforms.push(await chooseEngine(name, { threads }));
      }
    }

    const record: HardwareRecord = {
      format: HARDWARE_FORMAT,
      created: new Date().toISOString(),
      ...provenance(),
      threads: onCpu.cpu.threads,
      engines,
      times: [],
    };
    const systems = [...new Set(orAll(flags.system, PAPER_SYSTEMS))];
    for (const name of systems) {
      const seconds = flags.seconds / systems.length;
      const times = await withProgress(
        name,
        (tick) => timeHardware(builtInSystem(name), platforms, seconds, tick),
      );
      printTimes(times);
      record.times.push(...times);
    }
    await writeAtomically(out, `${JSON.stringify(record, null, 1)}\n`);
    console.log(
      `\nWrote ${out}. "fairstep report" takes it alone, with others like it, or with runs of "all".`,
    );
    return platforms.length < engines.length || record.times.some(({ seconds }) => seconds === null) ? 1 : 0;
  },
});

function printTimes(times: HardwareTime[]): void {
  for (const [title, ofWork] of Map.groupBy(times, ({ system, work }) => `${system}: ${work}`)) {
    console.log(title);
    for (const [workload, alike] of Map.groupBy(ofWork, ({ workload }) => workload)) {
      const cells = alike.map((time) => `${time.engine} ${timeText(time, alike[0])}`.padEnd(36));
      console.log(`  ${workload.padEnd(8)}${cells.join("")}`.trimEnd());
    }
    for (const { engine, workload, failure } of ofWork) {
      if (failure && workload !== "batch") warn(`${engine} failed. ${failure}`);
    }
  }
  if (times.some(({ busy }) => busy)) {
    warn("other programs used the processor meanwhile, so these times are doubtful");
  }
}
