// Times are compared only between processors of one name. Linux gives an ARM processor none, only numbers.
import { cpus, hostname } from "node:os";
import { readSystemFiles } from "./system_files.ts";

const MAKERS: Record<number, string> = {
  0x41: "Arm",
  0x46: "Fujitsu",
  0x48: "HiSilicon",
  0x4e: "NVIDIA",
  0x51: "Qualcomm",
  0x61: "Apple",
  0x6d: "Microsoft",
  0xc0: "Ampere",
};

/** Arm's own designs that servers and small boards use. Naming another starts new nightly baselines on it. */
const ARM_PARTS: Record<number, string> = {
  0xd03: "Cortex-A53",
  0xd05: "Cortex-A55",
  0xd08: "Cortex-A72",
  0xd0b: "Cortex-A76",
  0xd0c: "Neoverse-N1",
  0xd40: "Neoverse-V1",
  0xd41: "Cortex-A78",
  0xd49: "Neoverse-N2",
  0xd4f: "Neoverse-V2",
  0xd84: "Neoverse-V3",
  0xd85: "Cortex-X925",
  0xd87: "Cortex-A725",
  0xd8e: "Neoverse-N3",
};

let name: string | undefined;

/** A processor that nothing names goes by its host, so that two such are never taken for one kind. */
export function processorName(): string {
  return name ??= cpus()[0]?.model.trim().replace(/^unknown$/i, "") ||
    armName(readSystemFiles(["/proc/cpuinfo"]).get("/proc/cpuinfo") ?? []) ||
    `the ${Deno.build.arch} processor of ${hostname()}`;
}

/** Each kind of core in the lines of /proc/cpuinfo, such as `Arm Cortex-A55 + Arm Cortex-A76`. Empty if not ARM. */
export function armName(cpuinfo: string[]): string {
  const valuesOf = (key: string) =>
    cpuinfo.filter((line) => line.startsWith(key)).map((line) => Number(line.split(":")[1]));
  const parts = valuesOf("CPU part");
  const hex = (number: number) => `0x${number.toString(16)}`;
  const names = valuesOf("CPU implementer").map((maker, i) => {
    const part = (MAKERS[maker] === "Arm" && ARM_PARTS[parts[i]]) || `part ${hex(parts[i] ?? 0)}`;
    return `${MAKERS[maker] ?? `ARM maker ${hex(maker)}`} ${part}`;
  });
  return [...new Set(names)].join(" + ");
}
