import type { Program } from "../../../runtime/kernels/program.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import { LOG_BETA, type Network, tensorsOf, type Weights } from "../../networks/network.ts";
import type { TensorSpec } from "../../operations/operation.ts";
import { kernelAxes } from "../../training/optimizer.ts";

/** Every learnable tensor but ln β in one flat vector, so that the optimiser needs few calls. The kernels come first. */
export class Parameters {
  readonly address: number;
  readonly size: number;
  /** For each thread, the address of its share of the gradient, which is laid out alike. */
  readonly gradients: number[];
  readonly kernels: TensorSpec[];
  /** The offset of the first tensor that is not a kernel. */
  readonly afterKernels: number;
  readonly #places = new Map<string, { offset: number; length: number }>();

  constructor(program: Program, network: Network, weights: Weights, threads: number) {
    const { lanes } = program.format;
    const wholeVectors = (count: number): number => Math.ceil(count / lanes) * lanes;
    const tensors = tensorsOf(network).filter((tensor) => tensor.learnable && tensor !== LOG_BETA);
    this.kernels = tensors.filter(kernelAxes);
    let size = 0;
    for (const { name, shape } of this.kernels) {
      this.#places.set(name, { offset: size, length: product(shape) });
      // SOAP's products may write up to a vector past a kernel's end.
      size = wholeVectors(size + product(shape)) + lanes;
    }
    this.afterKernels = size;
    for (const { name, shape: [length] } of tensors.filter((tensor) => !kernelAxes(tensor))) {
      this.#places.set(name, { offset: size, length });
      size += length;
    }
    this.size = wholeVectors(size);

    const flat = new Float32Array(this.size);
    for (const [name, { offset }] of this.#places) flat.set(weights[name], offset);
    this.address = program.table(flat);
    this.gradients = range(threads).map(() => program.allocate(this.size));
  }

  offsetOf(name: string): number {
    return this.#places.get(name)!.offset;
  }

  /** Copies of the tensors in a vector of this layout. */
  split(flat: Float32Array): Weights {
    return Object.fromEntries(
      [...this.#places].map(([name, { offset, length }]) => [name, flat.slice(offset, offset + length)]),
    );
  }
}

/** One number, summed over the arrays that the threads keep at `addresses`. */
export function sumOverThreads(numbers: Float32Array, addresses: number[], offset: number): number {
  let total = 0;
  for (let i = 0; i < addresses.length; i++) total += numbers[addresses[i] + offset];
  return total;
}
