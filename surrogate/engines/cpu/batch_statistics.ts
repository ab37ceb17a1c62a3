// The part of batch norm that spans the batch. Kernels sum over their own blocks, and the main thread combines the
// sums between two stages. A channel's moments are taken once, however many norms read it.
import { at } from "../../../runtime/kernels/affine_index.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import { mapPadded, type PaddedMap } from "../../../runtime/kernels/halo.ts";
import { addPair, sumPair } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import type { Plane } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { Weights } from "../../networks/network.ts";
import { NORM_EPSILON, NORM_MOMENTUM } from "../../operations/batch_norm.ts";
import { operationOf } from "../../operations/catalogue.ts";
import type { TrainerSpec } from "../engine.ts";
import type { Buffer, MemoryPlan, PlannedLayer, Region } from "./memory_plan.ts";
import { type Parameters, sumOverThreads } from "./parameters.ts";

/** Addresses of two numbers for each channel. */
export interface ChannelSums {
  /** For each thread: Σx and Σx² in the current step. */
  moments: number[];
  /** The gradient that flows back through the batch's mean and variance is c·x + d. These are (c, d). */
  corrections: number;
}

/** Every batch norm of a network in training. */
export class BatchStatistics {
  readonly norms = new Map<PlannedLayer, BatchNorm>();
  readonly #sums = new Map<Buffer, ChannelSums>();

  constructor(program: Program, plan: MemoryPlan, spec: TrainerSpec, parameters: Parameters) {
    for (const planned of plan.layers) {
      const { layer, inputs: [input] } = planned;
      if (!operationOf(layer).hasBatchNorm?.(layer)) continue;
      const { buffer } = input;
      if (!this.#sums.has(buffer)) {
        const moments = parameters.gradients.map(() => program.allocate(2 * buffer.channels));
        this.#sums.set(buffer, { moments, corrections: program.allocate(2 * buffer.channels) });
      }
      const count = spec.batch * buffer.rows * buffer.points;
      const setup = {
        name: layer.name,
        channels: input.channels,
        sums: this.sumsOf(input)!,
        count,
        parameters,
      };
      this.norms.set(planned, new BatchNorm(program, setup, spec));
    }
  }

  /** Nothing if no norm reads the region's buffer. */
  sumsOf({ buffer, firstChannel }: Region): ChannelSums | undefined {
    const sums = this.#sums.get(buffer);
    const offset = 2 * firstChannel;
    return sums &&
      { moments: sums.moments.map((address) => address + offset), corrections: sums.corrections + offset };
  }

  clearSums(numbers: Float32Array): void {
    for (const [{ channels }, { moments, corrections }] of this.#sums) {
      for (const address of [...moments, corrections]) numbers.fill(0, address, address + 2 * channels);
    }
  }

  /** The arrays themselves, by their names in a model file. */
  running(): Weights {
    return Object.assign({}, ...[...this.norms.values()].map((norm) => norm.running()));
  }
}

interface NormSetup {
  /** Of its node. */
  name: string;
  channels: number;
  sums: ChannelSums;
  /** How many values of a channel a batch holds. */
  count: number;
  parameters: Parameters;
}

export class BatchNorm {
  /** For each unrolled step, the address of the pairs (a, b) that make the norm a·x + b. */
  readonly coefficients: number[];
  /** For each thread, the address of the pairs Σg and Σg·x. */
  readonly gradientSums: number[];
  readonly #setup: NormSetup;
  readonly #runningMean: Float32Array;
  readonly #runningVariance: Float32Array;
  /** Offsets among the parameters. */
  readonly #scale: number;
  readonly #shift: number;
  /** For each unrolled step, the pairs of the mean and 1/σ that it used. */
  readonly #used: Float64Array[];

  constructor(program: Program, setup: NormSetup, { weights, unroll }: TrainerSpec) {
    const { name, channels, parameters } = setup;
    this.#setup = setup;
    this.#scale = parameters.offsetOf(`${name}.scale`);
    this.#shift = parameters.offsetOf(`${name}.shift`);
    this.#used = range(unroll).map(() => new Float64Array(2 * channels));
    this.coefficients = range(unroll).map(() => program.allocate(2 * channels));
    this.gradientSums = parameters.gradients.map(() => program.allocate(2 * channels));
    this.#runningMean = weights[`${name}.mean`].slice();
    this.#runningVariance = weights[`${name}.var`].slice();
  }

  running(): Weights {
    const { name } = this.#setup;
    return { [`${name}.mean`]: this.#runningMean, [`${name}.var`]: this.#runningVariance };
  }

  /** a = scale/σ and b = shift − a · mean. */
  #setCoefficients(
    numbers: Float32Array,
    step: number,
    channel: number,
    mean: number,
    variance: number,
  ): void {
    const parameter = this.#setup.parameters.address + channel;
    const inverseSigma = 1 / Math.sqrt(variance + NORM_EPSILON);
    const a = numbers[parameter + this.#scale] * inverseSigma;
    const address = this.coefficients[step] + 2 * channel;
    numbers[address] = a;
    numbers[address + 1] = numbers[parameter + this.#shift] - a * mean;
    this.#used[step][2 * channel] = mean;
    this.#used[step][2 * channel + 1] = inverseSigma;
  }

  useRunningStatistics(numbers: Float32Array, steps: number): void {
    const { channels } = this.#setup;
    const [first] = this.coefficients;
    for (let c = 0; c < channels; c++) {
      this.#setCoefficients(numbers, 0, c, this.#runningMean[c], this.#runningVariance[c]);
    }
    for (let step = 1; step < steps; step++) {
      numbers.copyWithin(this.coefficients[step], first, first + 2 * channels);
    }
  }

  useBatchStatistics(numbers: Float32Array, step: number): void {
    const { channels, count, sums: { moments } } = this.#setup;
    for (let c = 0; c < channels; c++) {
      const mean = sumOverThreads(numbers, moments, 2 * c) / count;
      const variance = Math.max(0, sumOverThreads(numbers, moments, 2 * c + 1) / count - mean * mean);
      this.#setCoefficients(numbers, step, c, mean, variance);
      if (!Number.isFinite(variance)) continue;
      this.#runningMean[c] += NORM_MOMENTUM * (mean - this.#runningMean[c]);
      this.#runningVariance[c] += NORM_MOMENTUM * (variance * count / (count - 1) - this.#runningVariance[c]);
    }
  }

  /**
   * With x̂ = (x − mean)/σ, the shift's gradient is Σg and the scale's is Σg·x̂. Under batch statistics, x also gets
   * −a/count · (Σg + x̂ · Σg·x̂), which is added to the corrections.
   */
  collectGradients(numbers: Float32Array, step: number, batchStatistics: boolean): void {
    const { channels, count, parameters: { gradients: [gradient] }, sums: { corrections } } = this.#setup;
    const used = this.#used[step];
    for (let c = 0; c < channels; c++) {
      const mean = used[2 * c];
      const inverseSigma = used[2 * c + 1];
      const ofShift = sumOverThreads(numbers, this.gradientSums, 2 * c);
      const ofScale = (sumOverThreads(numbers, this.gradientSums, 2 * c + 1) - mean * ofShift) * inverseSigma;
      numbers[gradient + this.#shift + c] += ofShift;
      numbers[gradient + this.#scale + c] += ofScale;
      if (!batchStatistics) continue;
      const share = numbers[this.coefficients[step] + 2 * c] / count;
      const slope = -share * ofScale * inverseSigma;
      numbers[corrections + 2 * c] += slope;
      numbers[corrections + 2 * c + 1] -= share * ofShift + slope * mean;
    }
    for (const address of this.gradientSums) numbers.fill(0, address, address + 2 * channels);
  }
}

const MOMENTS = { values: "address", sums: "address", channels: "integer", mask: "address" } as const;

/** Adds each channel's Σx and Σx², over the lanes that hold a case. */
export function momentsKernel(program: Program, plane: Plane): Kernel<typeof MOMENTS> {
  return program.kernel(MOMENTS, (k, { values, sums, channels, mask }) =>
    k.loop(channels, (channel) => {
      const pair = sumPair(k, plane.height * plane.width, (offset, [sumOfX, sumOfSquares]) => {
        const x = k.load(at(values, [channel, plane.size], offset));
        k.accumulate(sumOfX, x);
        k.accumulate(sumOfSquares, x, x);
      });
      addPair(k, at(sums, [channel, 2]), pair.map((total) => k.gate(k.load(mask), total)));
    }));
}

const CORRECT = {
  source: "address",
  target: "address",
  channels: "integer",
  values: "address",
  corrections: "address",
  mask: "address",
} as const;

/** Copies a gradient into planes with a halo, and adds the correction c·x + d on the way. */
export function correctKernel(program: Program, map: PaddedMap): Kernel<typeof CORRECT> {
  return program.kernel(
    CORRECT,
    (k, { source, target, channels, values, corrections, mask }) =>
      k.loop(channels, (channel) => {
        const [c, d] = [0, 1].map((i) => k.gate(k.load(mask), k.splat(at(corrections, [channel, 2], i))));
        mapPadded(k, map, at(target, [channel, map.to.size]), (inPlane) => {
          const offset = at([channel, map.from.size], inPlane);
          return k.add(k.load(at(source, offset)), k.fma(c, k.load(at(values, offset)), d));
        });
      }),
  );
}
