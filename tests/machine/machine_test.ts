import { linuxPerformanceCores, windowsPerformanceCores } from "../../runtime/machine/cores.ts";
import { controlGroupLimit, slurmLimit } from "../../runtime/machine/memory.ts";
import { armName } from "../../runtime/machine/processor_name.ts";
import { readSystemFiles } from "../../runtime/machine/system_files.ts";
import { range } from "../../runtime/support/arrays.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";

const readerOf = (files) => (paths) =>
  new Map(paths.filter((path) => path in files).map((path) => [path, String(files[path]).split("\n")]));

/** `describe` gives each processor's siblings, and its capacity if the system states one. */
function linuxCores(count, allowed, describe, more = {}) {
  const files = { "/proc/self/status": `Cpus_allowed:\tff\nCpus_allowed_list:\t${allowed}`, ...more };
  for (const cpu of range(count)) {
    const [siblings, capacity] = describe(cpu);
    files[`/sys/devices/system/cpu/cpu${cpu}/topology/thread_siblings_list`] = siblings;
    if (capacity) files[`/sys/devices/system/cpu/cpu${cpu}/cpu_capacity`] = capacity;
  }
  return linuxPerformanceCores(readerOf(files));
}

Deno.test("only physical cores of the fastest kind that may be used are counted", () => {
  const twoThreadsACore = (cpu) => [`${cpu % 8},${cpu % 8 + 8}`];
  assert.equal(linuxCores(16, "0-31", twoThreadsACore), 8);
  assert.equal(linuxCores(16, "2-3,10", twoThreadsACore), 2);

  const sixFastEightSlow = (cpu) => [cpu < 12 ? `${cpu & ~1}-${cpu | 1}` : cpu];
  const hybrid = { "/sys/devices/cpu_core/cpus": "0-11" };
  assert.equal(linuxCores(20, "0-19", sixFastEightSlow, hybrid), 6);
  assert.equal(linuxCores(20, "12-15", sixFastEightSlow, hybrid), 4);

  assert.equal(linuxCores(8, "0-7", (cpu) => [cpu, cpu < 4 ? 414 : cpu < 7 ? 870 : 1024]), 4);
  assert.equal(linuxPerformanceCores(readerOf({})), 0);

  const record = (efficiencyClass) => Object.assign(Array(48).fill(0), { 4: 48, 9: efficiencyClass });
  assert.equal(windowsPerformanceCores(Uint8Array.from([1, 1, 0, 0, 0].flatMap(record))), 2);
  assert.equal(windowsPerformanceCores(new Uint8Array()), 0);
});

Deno.test("this machine's own description is read", { ignore: Deno.build.os !== "linux" }, () => {
  assert.ok(linuxPerformanceCores(readSystemFiles) >= 1);
});

Deno.test("the memory limit is the least on the way up from this process's group", () => {
  const limit = (files) => controlGroupLimit(readerOf(files));
  const job = {
    "/proc/self/cgroup": "0::/slurm/job_7/step_0",
    "/sys/fs/cgroup/slurm/memory.max": 9e9,
    "/sys/fs/cgroup/slurm/job_7/memory.max": 4e9,
    "/sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
  };
  const oldContainer = {
    "/proc/self/cgroup": "5:cpu:/docker/1f\n4:memory:/docker/1f",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes": 2e9,
  };
  assert.deepEqual([job, oldContainer, {}].map(limit), [4e9, 2e9, Infinity]);

  const slurm = (variables) => slurmLimit((name) => variables[name.replace("SLURM_", "")]) / 2 ** 20;
  const jobs = [{ MEM_PER_NODE: 500 }, { MEM_PER_CPU: 100, CPUS_ON_NODE: 4 }, { CPUS_ON_NODE: 4 }];
  assert.deepEqual(jobs.map(slurm), [500, 400, Infinity]);
});

Deno.test("commands keep within a Slurm job's memory and processors", () =>
  inFolder(async (cwd) => {
    const env = { SLURM_MEM_PER_NODE: "100", SLURM_CPUS_ON_NODE: "1" };
    await refuses("cases ks --cases 200000 --steps 1 --out data".split(" "), /can have 0\.078/, { cwd, env });
    const { stderr } = await succeeds(
      "speed --system ks --batch 1 --task rollout --seconds 0.01".split(" "),
      { env },
    );
    assert.match(stderr, /, 1 thread\b/);
  }));

Deno.test("ARM processors are told apart", () => {
  const name = (...cores) =>
    armName(cores.flatMap(([maker, part]) => [`CPU implementer\t: ${maker}`, `CPU part\t: ${part}`]));
  assert.equal(name(["0x41", "0xd0c"], ["0x41", "0xd0c"]), "Arm Neoverse-N1");
  assert.equal(name(["0x41", "0xd05"], ["0x41", "0xd0b"]), "Arm Cortex-A55 + Arm Cortex-A76");
  assert.equal(name(["0x61", "0x023"]), "Apple part 0x23");
  assert.equal(name(["0x99", "0xd0c"]), "ARM maker 0x99 part 0xd0c");
  assert.equal(armName(["model name\t: AMD EPYC"]), "");
});
