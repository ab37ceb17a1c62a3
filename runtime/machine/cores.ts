// Threads share work equally and wait for each other. A thread on an efficiency core, or on a core that already has
// one, holds up all the rest. So the default is one thread for each physical core of the fastest kind.
import { availableParallelism } from "node:os";
import { numberInEnvironment, outputOf, type ReadSystemFiles, readSystemFiles } from "./system_files.ts";

/** A core with at least this share of the largest capacity is a performance core. */
const LEAST_CAPACITY = 0.75;

let threads: number | undefined;

/** Within what a container, an affinity mask or a Slurm job allows. */
export function defaultThreads(): number {
  return threads ??= Math.min(
    performanceCores() || Infinity,
    availableParallelism(),
    numberInEnvironment("SLURM_CPUS_ON_NODE") ?? Infinity,
  );
}

/** Zero where the system does not say. */
function performanceCores(): number {
  if (Deno.build.os === "windows") return windowsPerformanceCores(windowsCoreRecords());
  if (Deno.build.os !== "darwin") return linuxPerformanceCores(readSystemFiles);
  const count = (name: string) => Number(outputOf("/usr/sbin/sysctl", ["-n", name]));
  return count("hw.perflevel0.physicalcpu") || count("hw.physicalcpu");
}

/** Among the processors that this process may use. */
export function linuxPerformanceCores(read: ReadSystemFiles): number {
  const status = "/proc/self/status";
  const intelsFastKind = "/sys/devices/cpu_core/cpus";
  const lists = read([status, intelsFastKind]);
  const allowed = numbersIn(lists.get(status)?.find((line) => line.startsWith("Cpus_allowed_list:")));
  const fastKind = numbersIn(lists.get(intelsFastKind)?.[0]);

  const siblingsPath = (cpu: number) => `/sys/devices/system/cpu/cpu${cpu}/topology/thread_siblings_list`;
  const capacityPath = (cpu: number) => `/sys/devices/system/cpu/cpu${cpu}/cpu_capacity`;
  const files = read(allowed.flatMap((cpu) => [siblingsPath(cpu), capacityPath(cpu)]));
  const online = allowed.filter((cpu) => files.has(siblingsPath(cpu)));
  const capacityOf = (cpu: number): number =>
    fastKind.length ? Number(fastKind.includes(cpu)) : Number(files.get(capacityPath(cpu))?.[0] ?? 1);
  const largest = Math.max(...online.map(capacityOf));
  const fast = online.filter((cpu) => capacityOf(cpu) >= LEAST_CAPACITY * largest);
  return new Set(fast.map((cpu) => files.get(siblingsPath(cpu))![0])).size;
}

/** Of a list such as `0-3,8`. */
function numbersIn(list = ""): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, i) => Number(first) + i)
  );
}

/** Where a SYSTEM_LOGICAL_PROCESSOR_INFORMATION_EX holds its own size, and its core's class: higher is faster. */
const RECORD = { size: 4, efficiencyClass: 9 };

/** `records` has one record for each physical core. */
export function windowsPerformanceCores(records: Uint8Array): number {
  const view = new DataView(records.buffer, records.byteOffset, records.length);
  const classes: number[] = [];
  for (let at = 0; at + RECORD.efficiencyClass < records.length;) {
    classes.push(records[at + RECORD.efficiencyClass]);
    at += view.getUint32(at + RECORD.size, true) || Infinity;
  }
  return classes.filter((kind) => kind === Math.max(...classes)).length;
}

function windowsCoreRecords(): Uint8Array {
  const none = new Uint8Array();
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return none;
  try {
    const kernel = Deno.dlopen("kernel32.dll", {
      GetLogicalProcessorInformationEx: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
    });
    const relationProcessorCore = 0;
    const records = new Uint8Array(2 ** 18);
    const length = Uint32Array.of(records.length);
    const succeeded = kernel.symbols.GetLogicalProcessorInformationEx(relationProcessorCore, records, length);
    kernel.close();
    return succeeded ? records.subarray(0, length[0]) : none;
  } catch {
    return none;
  }
}
