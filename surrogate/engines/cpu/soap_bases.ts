import type { Call } from "../../../runtime/kernels/calls.ts";
import type { Executable } from "../../../runtime/kernels/executable.ts";
import { type ProductKernel, productKernel } from "../../../runtime/kernels/matrix_product.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { copyKernel } from "../../../runtime/kernels/vector_loops.ts";
import { product, range, sum } from "../../../runtime/support/arrays.ts";
import type { TurnBasis } from "../../training/optimizer.ts";

/** Addresses of the square matrices for one axis of a kernel. Their rows lie `stride` numbers apart. */
interface Axis {
  size: number;
  stride: number;
  Q: number;
  transposedQ: number;
  C: number;
}

/** SOAP's bases Q and curvatures C for one kernel. training/optimizer.ts has the formulas. */
export class SoapBases {
  /** Multiply-adds in one change of basis. */
  readonly cost: number;
  readonly state: { address: number; length: number }[];
  readonly #length: number;
  readonly #copy: (source: number, target: number) => Call;
  readonly #axes: Axis[];
  /** One for each axis that is longer than 1. */
  readonly #products: {
    axis: Axis;
    multiply: ProductKernel;
    addGram: ProductKernel;
    result: number;
  }[];

  constructor(program: Program, shape: number[]) {
    const { lanes } = program.format;
    const length = this.#length = product(shape);
    const copy = copyKernel(program);
    this.#copy = (source, target) => copy({ source, target, vectors: Math.ceil(length / lanes) });
    this.#axes = shape.map((size) => {
      const stride = Math.ceil(size / lanes) * lanes;
      const identity = range(size * stride).map((i) => i % (stride + 1) === 0 ? 1 : 0);
      return {
        size,
        stride,
        Q: program.table(identity),
        transposedQ: program.table(identity),
        C: program.allocate(size * stride),
      };
    });
    this.#products = this.#axes.filter(({ size }) => size > 1).map((axis) => {
      const { size, stride } = axis;
      return {
        axis,
        multiply: productKernel(program, {
          rows: length / size,
          columns: size,
          strideB: stride,
          strideC: size,
          adds: false,
        }),
        addGram: productKernel(program, {
          rows: size,
          columns: size,
          strideB: size,
          strideC: stride,
          adds: true,
        }),
        result: program.allocate(length),
      };
    });
    this.cost = length * sum(this.#products.map(({ axis }) => axis.stride));
    this.state = this.#axes.flatMap(({ Q, transposedQ, C, size, stride }) =>
      [Q, transposedQ, C].map((address) => ({ address, length: size * stride }))
    );
  }

  /** g ← Qᵀ g along each axis, and C ← C + g gᵀ. */
  intoBasis(values: number): Call[] {
    return this.#alongEachAxis(values, "Q", true);
  }

  /** g ← Q g along each axis. */
  outOfBasis(values: number): Call[] {
    return this.#alongEachAxis(values, "transposedQ", false);
  }

  /** For each axis, Q ← Q·J and m ← Jᵀ m. */
  turn(executable: Executable<Float32Array>, turnBasis: TurnBasis, firstMoments: number): void {
    const { numbers } = executable;
    const turns = this.#axes.map((axis) => turnBasis(readMatrix(numbers, axis, axis.C)));
    // Qᵀ is about to be replaced, so J borrows its place, and the kernels that exist can turn the moments.
    this.#axes.forEach((axis, i) => writeMatrix(numbers, axis, axis.transposedQ, turns[i].rotation));
    executable.run([this.outOfBasis(firstMoments)]);
    this.#axes.forEach((axis, i) => {
      multiplyBasis(numbers, axis, turns[i].rotation);
      writeMatrix(numbers, axis, axis.C, turns[i].curvature);
    });
  }

  /** Each product contracts the first axis and puts it last, so after one for each axis the order is as before. */
  #alongEachAxis(values: number, matrix: "Q" | "transposedQ", addsCurvature: boolean): Call[] {
    const products = this.#products;
    return products.flatMap(({ axis, multiply, addGram, result }, i) => {
      const source = i === 0 ? values : products[i - 1].result;
      // A product cannot overwrite its own input, so a lone one is made apart and copied back.
      const target = i > 0 && i === products.length - 1 ? values : result;
      return [
        multiply({ a: source, b: axis[matrix], c: target, depth: axis.size }),
        ...addsCurvature
          ? [addGram({ a: target, b: target, c: axis.C, depth: this.#length / axis.size })]
          : [],
        ...products.length === 1 ? [this.#copy(result, values)] : [],
      ];
    });
  }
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

/** Q ← Q·J, and its transpose with it. */
function multiplyBasis(numbers: Float32Array, axis: Axis, J: Float32Array): void {
  const { size, stride } = axis;
  const Q = readMatrix(numbers, axis, axis.Q);
  for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
      let total = 0;
      for (let i = 0; i < size; i++) total += Q[row * size + i] * J[i * size + column];
      numbers[axis.Q + row * stride + column] = numbers[axis.transposedQ + column * stride + row] = total;
    }
  }
}
