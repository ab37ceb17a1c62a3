import { CaseValues, type Stretch } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { product } from "../../../runtime/support/arrays.ts";
import type { Weights } from "../../networks/network.ts";
import type { TensorSpec } from "../../operations/operation.ts";

type Named = Pick<TensorSpec, "name" | "shape">;

/** Tensors one after the other in the `parameters` buffer, each in the order of a model file. Members follow each other. */
export class ParameterLayout {
  private readonly places = new Map<string, Stretch>();
  /** Of one member. */
  readonly length: number = 0;

  constructor(readonly tensors: Named[]) {
    for (const { name, shape } of tensors) {
      this.places.set(name, { offset: this.length, length: product(shape) });
      this.length += product(shape);
    }
  }

  placeOf(name: string): Stretch {
    return this.places.get(name)!;
  }

  /** A tensor as `[member, index]`. */
  valuesOf(name: string): CaseValues {
    return new CaseValues("parameters", this.length, [this.placeOf(name)]);
  }

  pack(members: Weights[]): Float32Array {
    const packed = new Float32Array(members.length * this.length);
    members.forEach((weights, member) => {
      for (const [name, { offset }] of this.places) packed.set(weights[name], member * this.length + offset);
    });
    return packed;
  }

  /** The tensors that lie within `values`, which may be only the start of the buffer. */
  unpack(values: Float32Array): Weights {
    return Object.fromEntries(
      [...this.places]
        .filter(([, { offset }]) => offset < values.length)
        .map(([name, { offset, length }]) => [name, values.slice(offset, offset + length)]),
    );
  }
}
