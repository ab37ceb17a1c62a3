// What the WebGPU engine and an operation hand each other. An operation gives WGSL as lists of launches, and the engine
// binds the buffers. Each case's values lie in memory as `[channel][y][x]`.
import type { CaseValues, GpuArray } from "../../runtime/devices/webgpu/tasks/arrays.ts";
import type { Launch, Task } from "../../runtime/devices/webgpu/tasks/task.ts";
import type { DeviceCosts } from "../../runtime/devices/webgpu/tasks/tile_cost.ts";

/** What any generated code may ask of the engine. */
export interface WebgpuResources {
  costs: DeviceCosts;
  /** Those of all members together. */
  cases: number;
  /** Fixed numbers, which are made and uploaded the first time that their name is given. */
  table(name: string, values: () => ArrayLike<number>): GpuArray;
  /** Space that the next operation overwrites. */
  scratch(length: number): GpuArray;
}

export interface WebgpuSite extends WebgpuResources {
  /** An ensemble's members run side by side, each on an equal share of the cases. Training has one. */
  members: number;
  inputs: CaseValues[];
  output: CaseValues;
  /** One of the node's tensors for each member. In a rollout, the part `norm` holds the pairs of `foldedNorm`. */
  tensor(part: string): CaseValues;
  /** Absent in a rollout. */
  training?: {
    batchStatistics: boolean;
    /** Space that lasts from the forward pass to the backward one. */
    kept(name: string, length: number): GpuArray;
  };
}

export interface WebgpuGradients {
  /** The operation may overwrite it. */
  outputGradient: CaseValues;
  /** Where to add each input's gradient, if that is wanted. Two inputs may overlap, so no launch may add to both. */
  inputGradients: (CaseValues | undefined)[];
  /** Where to add the gradient of one of the node's tensors, as `[slice, index]`. The engine sums the slices. */
  tensorGradient(part: string, slices?: number): CaseValues;
}

export interface WebgpuKernels {
  /** In training, this runs before each step. It reads only the weights. */
  prepare?: Task;
  forward: Launch[];
  backward(gradients: WebgpuGradients): Launch[];
}

/** The member that case `n` belongs to, as WGSL. */
export function memberOf({ cases, members }: WebgpuSite, n: string): string {
  return members === 1 ? "0u" : `${n} / ${cases / members}u`;
}

/** max(0, x) of a WGSL variable. Unlike the built-in `max`, it passes a NaN on. */
export function wgslRelu(x: string): string {
  return `(0.5 * (${x} + abs(${x})))`;
}
