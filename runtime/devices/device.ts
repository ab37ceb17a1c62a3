import { processorName } from "../machine/processor_name.ts";

export type GpuEngineName = "tensorflow" | "webgpu";

export interface Device {
  kind: "CPU" | "GPU";
  /** The processor's or the adapter's own name. */
  description: string;
  /** A GPU imitated on the CPU. Its times say nothing about any real GPU. */
  software: boolean;
}

export function cpuDevice(): Device {
  return { kind: "CPU", description: processorName(), software: false };
}

/** For example `llvmpipe (a software GPU)`. */
export function describeDevice({ kind, description, software }: Device): string {
  return `${description} (${software ? "a software GPU" : kind})`;
}
