import type { Program } from "../../../runtime/kernels/program.ts";
import { product } from "../../../runtime/support/arrays.ts";
import type { System } from "../../../systems/system.ts";
import { tensorsOf, type Weights } from "../../networks/network.ts";

/** Where each learnable tensor but ln β lies in a flat vector: the kernels first, then all scales and shifts. */
export class ParameterLayout {
  readonly size: number;
  /** Where the scales and shifts begin. */
  readonly firstNorm: number;
  readonly #places = new Map<string, { offset: number; length: number }>();

  constructor(system: System, { format: { lanes } }: Program) {
    const tensors = tensorsOf(system).filter(({ learnable, name }) => learnable && name !== "log_beta");
    const wholeVectors = (count: number) => Math.ceil(count / lanes) * lanes;
    let size = 0;
    for (const { name, shape } of tensors.filter(({ name }) => name.endsWith(".kernel"))) {
      this.#places.set(name, { offset: size, length: product(shape) });
      size = wholeVectors(size + product(shape)) + lanes;
    }
    this.firstNorm = size;
    for (const { name, shape } of tensors.filter(({ name }) => !name.endsWith(".kernel"))) {
      this.#places.set(name, { offset: size, length: shape[0] });
      size += shape[0];
    }
    this.size = wholeVectors(size);
  }

  offset(name: string): number {
    return this.#places.get(name)!.offset;
  }

  flatten(weights: Weights): Float32Array {
    const flat = new Float32Array(this.size);
    for (const [name, { offset }] of this.#places) flat.set(weights[name], offset);
    return flat;
  }

  split(flat: Float32Array): Weights {
    return Object.fromEntries(
      [...this.#places].map(([name, { offset, length }]) => [name, flat.slice(offset, offset + length)]),
    );
  }
}
