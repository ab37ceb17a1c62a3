import { totalmem } from "node:os";
import { numberInEnvironment, type ReadSystemFiles, readSystemFiles } from "./system_files.ts";

let limit: number | undefined;

/** In bytes: the machine's memory, or what a container or a Slurm job allows if that is less. */
export function memoryLimit(): number {
  return limit ??= Math.min(totalmem(), controlGroupLimit(readSystemFiles), slurmLimit(numberInEnvironment));
}

/** The least limit of this process's control group and of those above it, in either version of the interface. */
export function controlGroupLimit(read: ReadSystemFiles): number {
  const groups = read(["/proc/self/cgroup"]).get("/proc/self/cgroup") ?? [];
  const paths = groups.flatMap((line) => {
    const [, controllers, group] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
    if (controllers === "") return upFrom(group).map((folder) => `/sys/fs/cgroup${folder}/memory.max`);
    if (!controllers?.split(",").includes("memory")) return [];
    return upFrom(group).map((folder) => `/sys/fs/cgroup/memory${folder}/memory.limit_in_bytes`);
  });
  // No limit reads "max".
  return Math.min(...[...read(paths).values()].map(([bytes]) => Number(bytes) || Infinity));
}

/** A container sees its own group as the root, which is the empty path here. */
function upFrom(group: string): string[] {
  const names = group.split("/").filter(Boolean);
  return ["", ...names.map((_, i) => `/${names.slice(0, i + 1).join("/")}`)];
}

/** Not every cluster enforces its limits through control groups. Slurm counts in MiB, and 0 is the whole node. */
export function slurmLimit(variable: (name: string) => number | undefined): number {
  const ofItsCpus = (variable("SLURM_MEM_PER_CPU") ?? Infinity) *
    (variable("SLURM_CPUS_ON_NODE") ?? Infinity);
  return 2 ** 20 * (variable("SLURM_MEM_PER_NODE") ?? ofItsCpus);
}
