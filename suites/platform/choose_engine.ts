import { describeDevice, type GpuEngineName } from "../../runtime/devices/device.ts";
import { installedBuild } from "../../runtime/devices/tensorflow_binding.ts";
import { describeAdapter, findAdapter } from "../../runtime/devices/webgpu_adapter.ts";
import { whyNoCompiler } from "../../runtime/kernels/compiler.ts";
import { type CpuTarget, cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { cpuPlatform } from "./cpu_platform.ts";
import { type Candidate, fastestPlatform } from "./fastest_platform.ts";
import { gpuPlatform } from "./gpu_platform.ts";
import type { EngineChoice, Platform, Work } from "./platform.ts";

export interface ChosenEngine extends Platform {
  /** One line for the user: the engine, its device, and why it was taken. */
  announcement: string;
}

/** Opens the named engine. `auto` takes a real GPU only for `work` that is faster there. */
export async function chooseEngine(
  choice: EngineChoice = "auto",
  { threads, work }: { threads?: number; work?: Work } = {},
): Promise<ChosenEngine> {
  if (choice === "tensorflow" || choice === "webgpu") {
    return announced(await gpuPlatform(choice, cpuTarget("auto", threads)));
  }
  const onCpu = cpuPlatform(cpuTarget(choice, threads));
  if (choice !== "auto") return announced(onCpu);
  const { platform, reason } = work
    ? await fastestPlatform(onCpu, work, () => findGpus(onCpu.cpu))
    : { platform: onCpu, reason: "" };
  return announced(platform, [platform.name === "wasm" ? whyNoCompiler() ?? "" : "", reason]);
}

function announced(platform: Platform, reasons: string[] = []): ChosenEngine {
  const { name, device, cpu: { threads } } = platform;
  const why = reasons.filter(Boolean).join("; ");
  const cores = device.kind === "CPU" ? `, ${threads} thread${threads === 1 ? "" : "s"}` : "";
  return {
    ...platform,
    announcement: `Engine ${name} on ${describeDevice(device)}${cores}${why && `: ${why}`}`,
  };
}

export async function findGpus(cpu: CpuTarget): Promise<Candidate[]> {
  const candidate = (name: GpuEngineName, software: boolean) => ({
    name,
    software,
    open: () => gpuPlatform(name, cpu),
  });
  const adapter = await findAdapter();
  return [
    ...installedBuild() === "cuda" ? [candidate("tensorflow", false)] : [],
    ...adapter ? [candidate("webgpu", describeAdapter(adapter.info).software)] : [],
  ];
}
