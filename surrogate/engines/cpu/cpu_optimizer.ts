import { type Call, repeat } from "../../../runtime/kernels/calls.ts";
import { type Executable, shares } from "../../../runtime/kernels/executable.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import { kernelAxes, type Optimizer, type TurnBasis } from "../../training/optimizer.ts";
import { adamKernel, gatherKernel, scaleKernel } from "./adam_kernels.ts";
import { type Parameters, sumOverThreads } from "./parameters.ts";
import { SoapBases } from "./soap_bases.ts";

/** Fewer parameters than this are summed faster by one thread than by several that must meet. */
const PARAMETERS_WORTH_A_THREAD = 16_384;

export interface CpuOptimizer {
  /** The address of the summed gradient. */
  gradient: number;
  /** All that a checkpoint must hold. */
  state: { address: number; length: number }[];
  /** Sums and clears the threads' gradients, adds the weight prior's `priors` times, and gives the norm. */
  gather(executable: Executable<Float32Array>, priors: number): number;
  /** The `count`-th step, along the gathered gradient times `gradientScale`. */
  step(executable: Executable<Float32Array>, count: number, rate: number, gradientScale: number): void;
  turnBases(executable: Executable<Float32Array>, turn: TurnBasis): void;
}

/** A stretch of the parameters that one thread steps. */
interface Stretch {
  offset: number;
  vectors: number;
  bases?: SoapBases;
}

export function cpuOptimizer(program: Program, optimizer: Optimizer, parameters: Parameters): CpuOptimizer {
  const { lanes } = program.format;
  const { size, gradients } = parameters;
  const threads = gradients.length;
  // Each update writes these four numbers.
  const settings = program.allocate(4);
  const [priorsAt, gradientScaleAt, stepSizeAt, unbiasAt] = range(4).map((i) => settings + i);
  const gradient = program.allocate(size);
  const direction = program.allocate(size);
  const firstMoments = program.allocate(2 * size);
  const secondMoments = firstMoments + size;

  const evenParts = shares(size / lanes, Math.min(threads, Math.ceil(size / PARAMETERS_WORTH_A_THREAD)))
    .map(({ first, count }): Stretch => ({ offset: first * lanes, vectors: count }));
  const gather = gatherKernel(program, threads);
  const tables = evenParts.map(() => program.integers([0, ...gradients]));
  const gatherCalls = evenParts.map(({ offset, vectors }, part) => [
    gather({
      first: offset,
      vectors,
      table: tables[part],
      weights: parameters.address,
      total: gradient,
      priors: priorsAt,
    }),
  ]);

  const scale = scaleKernel(program, false);
  const adam = adamKernel(program, optimizer);
  const descend = scaleKernel(program, true);
  const stepCallsOf = ({ offset, vectors, bases }: Stretch): Call[] => {
    const values = direction + offset;
    return [
      scale({ source: gradient + offset, target: values, vectors, factor: gradientScaleAt }),
      ...bases?.intoBasis(values) ?? [],
      adam({
        values,
        firstMoments: firstMoments + offset,
        secondMoments: secondMoments + offset,
        vectors,
        unbias: unbiasAt,
      }),
      ...bases?.outOfBasis(values) ?? [],
      descend({ source: values, target: parameters.address + offset, vectors, factor: stepSizeAt }),
    ];
  };

  const kernels = (optimizer.kind === "soap" ? parameters.kernels : []).map((tensor) => ({
    offset: parameters.offsetOf(tensor.name),
    vectors: Math.ceil(product(tensor.shape) / lanes),
    bases: new SoapBases(program, kernelAxes(tensor)!),
  }));
  const others = { offset: parameters.afterKernels, vectors: (size - parameters.afterKernels) / lanes };
  const stretchesOfThread = optimizer.kind === "soap"
    ? balance(others.vectors > 0 ? [...kernels, others] : kernels, threads)
    : evenParts.map((part) => [part]);
  const stepCalls = stretchesOfThread.map((
    stretches,
  ) => [repeat(program.callList(stretches.flatMap(stepCallsOf)))]);

  return {
    gradient,
    state: [{ address: firstMoments, length: 2 * size }, ...kernels.flatMap(({ bases }) => bases.state)],
    gather(executable, priors) {
      executable.numbers[priorsAt] = priors;
      executable.run(gatherCalls);
      return Math.sqrt(sumOverThreads(executable.numbers, tables, 0));
    },
    step(executable, count, rate, gradientScale) {
      executable.numbers[gradientScaleAt] = gradientScale;
      executable.numbers[stepSizeAt] = -rate / (1 - optimizer.beta1 ** count);
      executable.numbers[unbiasAt] = 1 / (1 - optimizer.beta2 ** count);
      executable.run(stepCalls);
    },
    turnBases(executable, turn) {
      for (const { bases, offset } of kernels) bases.turn(executable, turn, firstMoments + offset);
    },
  };
}

/** Hands out the dearest stretch first, each to the thread that has the least work so far. */
function balance(stretches: Stretch[], threads: number): Stretch[][] {
  const costOf = ({ bases }: Stretch): number => bases?.cost ?? 0;
  const loads = range(threads).map(() => ({ cost: 0, stretches: [] as Stretch[] }));
  for (const stretch of stretches.toSorted((a, b) => costOf(b) - costOf(a))) {
    const lightest = loads.reduce((a, b) => b.cost < a.cost ? b : a);
    lightest.cost += costOf(stretch);
    lightest.stretches.push(stretch);
  }
  return loads.map((load) => load.stretches);
}
