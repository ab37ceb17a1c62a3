import { at } from "./affine_index.ts";
import type { Kernel } from "./calls.ts";
import type { Program } from "./program.ts";

const COPY = { source: "address", target: "address", vectors: "integer" } as const;
const ADD = { first: "address", second: "address", target: "address", vectors: "integer" } as const;
const ZERO = { target: "address", vectors: "integer" } as const;
const SCATTER_ADD = {
  source: "address",
  target: "address",
  sourceIndices: "address",
  targetIndices: "address",
  count: "integer",
} as const;

/** Copies front to back, so a target may overlap a later source. */
export function copyKernel(program: Program): Kernel<typeof COPY> {
  return program.kernel(
    COPY,
    (k, { source, target, vectors }) =>
      k.loop(vectors, (i) => k.store(at(target, [i, k.lanes]), k.load(at(source, [i, k.lanes])))),
  );
}

/** target = first + second. The target may be either of them. */
export function addKernel(program: Program): Kernel<typeof ADD> {
  return program.kernel(ADD, (k, { first, second, target, vectors }) =>
    k.loop(vectors, (i) => {
      const offset = at([i, k.lanes]);
      k.store(at(target, offset), k.add(k.load(at(first, offset)), k.load(at(second, offset))));
    }));
}

export function zeroKernel(program: Program): Kernel<typeof ZERO> {
  return program.kernel(
    ZERO,
    (k, { target, vectors }) => k.loop(vectors, (i) => k.store(at(target, [i, k.lanes]), k.constant(0))),
  );
}

/** target[targetIndices[i]] += source[sourceIndices[i]], one number at a time. */
export function scatterAddKernel(program: Program): Kernel<typeof SCATTER_ADD> {
  return program.kernel(
    SCATTER_ADD,
    (k, { source, target, sourceIndices, targetIndices, count }) =>
      k.loop(count, (i) => {
        const sum = at(target, k.lookUp(at(targetIndices, i)));
        k.storeFirst(sum, k.add(k.splat(sum), k.splat(at(source, k.lookUp(at(sourceIndices, i))))));
      }),
  );
}
