import { at } from "../../../runtime/kernels/affine_index.ts";
import { type Call, repeat } from "../../../runtime/kernels/calls.ts";
import { type Executable, shares } from "../../../runtime/kernels/executable.ts";
import { sumWithin } from "../../../runtime/kernels/lane_sums.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import type { Layer } from "../../networks/network.ts";
import { ADAM_EPSILON, type Optimizer, type Trainer } from "../engine.ts";
import { total } from "./batch_norm.ts";
import type { ParameterLayout } from "./parameters.ts";
import { type Axis, soapTensor } from "./soap_kernels.ts";

const PRIOR = 0;
const GRADIENT_SCALE = 1;
const STEP_SIZE = 2;
const VARIANCE_SCALE = 3;
/** Fewer parameters than this are summed faster by one thread than by several that must meet. */
const PARAMETERS_WORTH_A_THREAD = 16_384;

export interface CpuOptimizer {
  /** The address of the summed gradient. */
  gradient: number;
  /** The addresses and lengths of all that a checkpoint must hold. */
  state: [number, number][];
  /** Sums and clears the threads' gradients, adds the weight prior's `priors` times, and gives the norm. */
  gather(executable: Executable<Float32Array>, priors: number): number;
  step(executable: Executable<Float32Array>, count: number, rate: number, gradientScale: number): void;
  curvature(executable: Executable<Float32Array>): Float32Array[];
  rotate(executable: Executable<Float32Array>, turns: Parameters<Trainer["rotate"]>[0]): void;
}

export interface OptimizerInputs {
  optimizer: Optimizer;
  layout: ParameterLayout;
  layers: Layer[];
  dims: number;
  parameters: number;
  gradients: number[];
}

export function cpuOptimizer(
  program: Program,
  { optimizer, layout, layers, dims, parameters, gradients }: OptimizerInputs,
): CpuOptimizer {
  const { lanes } = program.format;
  const { size } = layout;
  const { beta1, beta2 } = optimizer;
  const settings = program.allocate(4);
  const gradient = program.allocate(size);
  const direction = program.allocate(size);
  const moments = program.allocate(2 * size);
  const parts = shares(size / lanes, Math.min(gradients.length, Math.ceil(size / PARAMETERS_WORTH_A_THREAD)));
  // Each part's squared norm, followed by the table of the threads' gradients.
  const norms = parts.map(() => program.integers([0, ...gradients]));

  const gather = program.kernel((k, first, vectors, norm, weights, sum, numbers) => {
    const squares = k.constant(0);
    const priors = k.splat(at(numbers, PRIOR));
    k.loop(vectors, (i) => {
      const offset = at(first, [i, lanes]);
      const w = k.load(at(weights, offset));
      // The Student-t prior adds ln(1 + w²/20).
      const g = k.mul(priors, k.div(k.add(w, w), k.fma(w, w, k.constant(20))));
      k.store(at(sum, offset), g);
    });
    k.loop(gradients.length, (thread) => {
      const own = k.lookUp(at(norm, 1, thread));
      k.loop(vectors, (i) => {
        const offset = at(first, [i, lanes]);
        k.store(at(sum, offset), k.add(k.load(at(sum, offset)), k.load(at(own, offset))));
        k.store(at(own, offset), k.constant(0));
      });
    });
    k.loop(vectors, (i) => {
      const g = k.load(at(sum, first, [i, lanes]));
      k.accumulate(squares, g, g);
    });
    k.storeFirst(norm, sumWithin(k, squares));
  });
  const gathers = parts.map((
    { first, count },
    part,
  ) => [gather(first * lanes, count, norms[part], parameters, gradient, settings)]);

  const scale = program.kernel((k, source, target, vectors, numbers) =>
    k.loop(
      vectors,
      (i) =>
        k.store(
          at(target, [i, lanes]),
          k.mul(k.splat(at(numbers, GRADIENT_SCALE)), k.load(at(source, [i, lanes]))),
        ),
    )
  );
  const adam = program.kernel((k, values, firstMoments, vectors, numbers) =>
    k.loop(vectors, (i) => {
      const value = at(values, [i, lanes]);
      const first = at(firstMoments, [i, lanes]);
      const second = at(first, size);
      const g = k.load(value);
      const m = k.fma(k.constant(beta1), k.load(first), k.mul(k.constant(1 - beta1), g));
      const v = k.fma(k.constant(beta2), k.load(second), k.mul(k.constant(1 - beta2), k.mul(g, g)));
      k.store(first, m);
      k.store(second, v);
      k.store(
        value,
        k.div(m, k.add(k.sqrt(k.mul(v, k.splat(at(numbers, VARIANCE_SCALE)))), k.constant(ADAM_EPSILON))),
      );
    })
  );
  const descend = program.kernel((k, source, target, vectors, numbers) =>
    k.loop(vectors, (i) => {
      const weight = at(target, [i, lanes]);
      k.store(weight, k.fma(k.splat(at(numbers, STEP_SIZE)), k.load(at(source, [i, lanes])), k.load(weight)));
    })
  );

  const tensors = optimizer.kind === "adam" ? [] : layers.map(({ outputs, inputs, kernel }, i) => {
    const shape = [outputs, inputs, kernel ** dims];
    return {
      ...soapTensor(program, shape),
      offset: layout.offset(`${i}.kernel`),
      vectors: Math.ceil(product(shape) / lanes),
    };
  });
  const stepCalls = (offset: number, vectors: number, tensor?: typeof tensors[number]): Call[] => {
    const values = direction + offset;
    return [
      scale(gradient + offset, values, vectors, settings),
      ...tensor?.rotate(values, values, "basis", true) ?? [],
      adam(values, moments + offset, vectors, settings),
      ...tensor?.rotate(values, values, "transposed") ?? [],
      descend(values, parameters + offset, vectors, settings),
    ];
  };
  const work = tensors.length
    ? gradients.map(() => ({ cost: 0, calls: [] as Call[] }))
    : parts.map(({ first, count }) => ({ cost: 0, calls: stepCalls(first * lanes, count) }));
  const leastBusy = () => work.reduce((a, b) => b.cost < a.cost ? b : a);
  for (const tensor of tensors.toSorted((a, b) => b.cost - a.cost)) {
    const thread = leastBusy();
    thread.cost += tensor.cost;
    thread.calls.push(...stepCalls(tensor.offset, tensor.vectors, tensor));
  }
  if (tensors.length) {
    leastBusy().calls.push(...stepCalls(layout.firstNorm, (size - layout.firstNorm) / lanes));
  }
  const steps = work.map(({ calls }) => [repeat(program.callList(calls))]);
  const axes = tensors.flatMap((tensor) => tensor.axes);

  return {
    gradient,
    state: [
      [moments, 2 * size],
      ...axes.flatMap((axis) =>
        [axis.basis, axis.transposed, axis.curvature].map((
          address,
        ): [number, number] => [address, axis.size * axis.stride])
      ),
    ],
    gather(executable, priors) {
      executable.numbers[settings + PRIOR] = priors;
      executable.run(gathers);
      return Math.sqrt(total(executable.numbers, norms, 0));
    },
    step(executable, count, rate, gradientScale) {
      executable.numbers[settings + GRADIENT_SCALE] = gradientScale;
      executable.numbers[settings + STEP_SIZE] = -rate / (1 - beta1 ** count);
      executable.numbers[settings + VARIANCE_SCALE] = 1 / (1 - beta2 ** count);
      executable.run(steps);
    },
    curvature: ({ numbers }) => axes.map((axis) => readMatrix(numbers, axis, axis.curvature)),
    rotate(executable, turns) {
      const { numbers } = executable;
      // The transposed basis lends its place to the turn, so that the same kernels can move the first moment.
      axes.forEach((axis, i) => writeMatrix(numbers, axis, axis.transposed, turns[i].rotation));
      executable.run([
        tensors.flatMap(({ rotate, offset }) => rotate(moments + offset, moments + offset, "transposed")),
      ]);
      axes.forEach((axis, i) => {
        turnBasis(numbers, axis, turns[i].rotation);
        writeMatrix(numbers, axis, axis.curvature, turns[i].curvature);
      });
    },
  };
}

function readMatrix(numbers: Float32Array, { size, stride }: Axis, address: number): Float32Array {
  const matrix = new Float32Array(size * size);
  for (const row of range(size)) {
    matrix.set(numbers.subarray(address + row * stride, address + row * stride + size), row * size);
  }
  return matrix;
}

function writeMatrix(
  numbers: Float32Array,
  { size, stride }: Axis,
  address: number,
  matrix: Float32Array,
): void {
  for (const row of range(size)) {
    numbers.set(matrix.subarray(row * size, (row + 1) * size), address + row * stride);
  }
}

function turnBasis(numbers: Float32Array, axis: Axis, rotation: Float32Array): void {
  const { size, stride } = axis;
  const basis = readMatrix(numbers, axis, axis.basis);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      let sum = 0;
      for (let i = 0; i < size; i++) sum += basis[row * size + i] * rotation[i * size + column];
      numbers[axis.basis + row * stride + column] = numbers[axis.transposed + column * stride + row] = sum;
    }
  }
}
