import type { Program } from "../../../runtime/kernels/program.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { NORM_EPSILON, NORM_MOMENTUM, type Weights } from "../../networks/network.ts";
import type { Stack } from "./geometry.ts";
import type { ParameterLayout } from "./parameters.ts";

/** For each channel of a stack, the pairs that kernels and norms hand each other. */
export class StackSums {
  readonly stack: Stack;
  /** For each thread: Σx and Σx² in the current step. */
  readonly moments: number[];
  /** What flows back through the batch statistics, as (c, d) in c·x + d. */
  readonly corrections: number;

  constructor(program: Program, stack: Stack, threads: number) {
    this.stack = stack;
    this.moments = range(threads).map(() => program.allocate(2 * stack.channels));
    this.corrections = program.allocate(2 * stack.channels);
  }

  clear(numbers: Float32Array): void {
    for (const address of [...this.moments, this.corrections]) {
      numbers.fill(0, address, address + 2 * this.stack.channels);
    }
  }
}

export interface NormSetup {
  layer: number;
  channels: number;
  sums: StackSums;
  /** How many values of a channel a batch holds. */
  count: number;
  steps: number;
  layout: ParameterLayout;
  /** Addresses of the flat parameters and of their gradient. */
  parameters: number;
  gradient: number;
  weights: Weights;
}

/** One layer's arithmetic on single channels, done between the threads' stages. */
export class BatchNorm {
  /** For each unrolled step, pairs (a, b) that make the norm a·x + b. */
  readonly coefficients: number[];
  /** For each thread: Σg and Σg·x. */
  readonly gradientSums: number[];
  readonly runningMean: Float32Array;
  readonly runningVariance: Float32Array;
  readonly #setup: NormSetup;
  readonly #scale: number;
  readonly #shift: number;
  /** For each unrolled step, pairs of the mean and 1/σ that it used. */
  readonly #used: Float64Array[];

  constructor(program: Program, setup: NormSetup) {
    const { layer, channels, steps, layout, weights } = setup;
    this.#setup = setup;
    this.#scale = layout.offset(`${layer}.scale`);
    this.#shift = layout.offset(`${layer}.shift`);
    this.#used = range(steps).map(() => new Float64Array(2 * channels));
    this.coefficients = range(steps).map(() => program.allocate(2 * channels));
    this.gradientSums = setup.sums.moments.map(() => program.allocate(2 * channels));
    this.runningMean = weights[`${layer}.mean`].slice();
    this.runningVariance = weights[`${layer}.var`].slice();
  }

  #use(numbers: Float32Array, step: number, channel: number, mean: number, variance: number): void {
    const parameter = this.#setup.parameters + channel;
    const inverse = 1 / Math.sqrt(variance + NORM_EPSILON);
    const slope = numbers[parameter + this.#scale] * inverse;
    const address = this.coefficients[step] + 2 * channel;
    numbers[address] = slope;
    numbers[address + 1] = numbers[parameter + this.#shift] - slope * mean;
    this.#used[step][2 * channel] = mean;
    this.#used[step][2 * channel + 1] = inverse;
  }

  useRunningStatistics(numbers: Float32Array, steps: number): void {
    const { channels } = this.#setup;
    const [first] = this.coefficients;
    for (let c = 0; c < channels; c++) this.#use(numbers, 0, c, this.runningMean[c], this.runningVariance[c]);
    for (let step = 1; step < steps; step++) {
      numbers.copyWithin(this.coefficients[step], first, first + 2 * channels);
    }
  }

  useBatchStatistics(numbers: Float32Array, step: number): void {
    const { channels, count, sums: { moments } } = this.#setup;
    for (let c = 0; c < channels; c++) {
      const mean = total(numbers, moments, 2 * c) / count;
      const variance = Math.max(0, total(numbers, moments, 2 * c + 1) / count - mean * mean);
      this.#use(numbers, step, c, mean, variance);
      if (!Number.isFinite(variance)) continue;
      this.runningMean[c] += NORM_MOMENTUM * (mean - this.runningMean[c]);
      this.runningVariance[c] += NORM_MOMENTUM * (variance * count / (count - 1) - this.runningVariance[c]);
    }
  }

  /** Turns the threads' sums into gradients of scale and shift, and for batch statistics into corrections. */
  collectGradients(numbers: Float32Array, step: number, batchStatistics: boolean): void {
    const { channels, count, gradient, sums: { corrections } } = this.#setup;
    const used = this.#used[step];
    for (let c = 0; c < channels; c++) {
      const mean = used[2 * c];
      const inverse = used[2 * c + 1];
      const forShift = total(numbers, this.gradientSums, 2 * c);
      const forScale = (total(numbers, this.gradientSums, 2 * c + 1) - mean * forShift) * inverse;
      numbers[gradient + this.#shift + c] += forShift;
      numbers[gradient + this.#scale + c] += forScale;
      if (!batchStatistics) continue;
      const share = numbers[this.coefficients[step] + 2 * c] / count;
      const slope = -share * forScale * inverse;
      numbers[corrections + 2 * c] += slope;
      numbers[corrections + 2 * c + 1] -= share * forShift + slope * mean;
    }
    for (const address of this.gradientSums) numbers.fill(0, address, address + 2 * channels);
  }
}

/** One number, summed over the threads' arrays. */
export function total(numbers: Float32Array, addresses: number[], offset: number): number {
  let sum = 0;
  for (let i = 0; i < addresses.length; i++) sum += numbers[addresses[i] + offset];
  return sum;
}
