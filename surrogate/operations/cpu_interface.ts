// What the CPU engine and an operation hand each other. Values lie in memory as `[channel][y][x][lane]`, and an
// operation works on one block of lanes at a time.
import type { Argument, Call } from "../../runtime/kernels/calls.ts";
import type { Program } from "../../runtime/kernels/program.ts";
import type { Tiling } from "../../runtime/kernels/tiling.ts";

/** Where an operation writes its kernels. */
export interface CpuSite {
  program: Program;
  tiling: Tiling;
}

export interface TensorPlaces {
  /** The address of one of the node's tensors. */
  tensor(part: string): number;
}

/** Where one call of an operation finds its data. */
export interface Places extends TensorPlaces {
  inputs: Argument[];
  output: Argument;
  /** The thread's scratch space, by the names that the operation asked for. Other operations overwrite it. */
  scratch: Record<string, number>;
  /** For a node with a batch norm: the pairs (a, b), one for each channel, that make the norm a·x + b. */
  normCoefficients?: number;
}

/** Neighbouring channels of an input, and the place for their gradient. */
export interface GradientTarget {
  firstChannel: number;
  channels: number;
  address: Argument;
  /** Whether another reader of these channels has left a gradient there, which must be added to. */
  adds: boolean;
}

/** One thread's share of the gradient of the weights. */
export interface GradientPlaces {
  thread: number;
  /** Where to add the gradient of one of the node's tensors. */
  tensorGradient(part: string): number;
}

export interface BackwardPlaces extends Places, GradientPlaces {
  outputGradient: Argument;
  /** For each input, the channels whose gradient is wanted. Of the window, only states that the network made are. */
  inputGradients: GradientTarget[][];
  /** For a node with a batch norm: where to add Σg and Σg·x for each channel, with g the gradient after the norm. */
  normSums?: number;
}

export interface CpuKernels {
  /** How many numbers of scratch space it needs, under each name. */
  scratch?: Record<string, number>;
  /** The halo that `backward` reads around the output's gradient, and how many channels it reads past the end. */
  gradientPadding?: { halo: number; channels: number };
  /** Runs once after the weights have changed. */
  prepare?(places: TensorPlaces): Call[];
  forward(places: Places): Call[];
  backward(places: BackwardPlaces): Call[];
  /** Runs once on each thread after all its blocks, for an operation that keeps its sums in an order of its own. */
  finish?(places: GradientPlaces): Call[];
}

export interface RolloutSite extends CpuSite {
  /** For each member of an ensemble, the node's tensors by part. */
  members: Record<string, Float32Array>[];
  /** Threads share one block by cutting it into this many strips along its first axis. */
  strips: number;
}

export interface RolloutPlaces extends Pick<Places, "scratch"> {
  inputs: number[];
  output: number;
  member: number;
  strip: number;
}

export interface RolloutKernels {
  scratch?: Record<string, number>;
  /** Computes one strip of the output. */
  forward(places: RolloutPlaces): Call[];
}
