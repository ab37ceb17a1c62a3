import type { Kernel } from "./calls.ts";
import { at } from "./affine_index.ts";
import type { Program } from "./program.ts";

/** `(source, target, vectors)`, front to back, so a target may overlap a later source. */
export function copyKernel(program: Program): Kernel {
  return program.kernel((k, source, target, vectors) =>
    k.loop(vectors, (i) => k.store(at(target, [i, k.lanes]), k.load(at(source, [i, k.lanes]))))
  );
}

/** `(target, vectors)`. */
export function zeroKernel(program: Program): Kernel {
  return program.kernel((k, target, vectors) =>
    k.loop(vectors, (i) => k.store(at(target, [i, k.lanes]), k.constant(0)))
  );
}

/** `(source, target, sourceIndices, targetIndices, count)`: adds single numbers, as two tables direct. */
export function scatterAddKernel(program: Program): Kernel {
  return program.kernel((k, source, target, sourceIndices, targetIndices, count) =>
    k.loop(count, (i) => {
      const sum = at(target, k.lookUp(at(targetIndices, i)));
      k.storeFirst(sum, k.add(k.splat(sum), k.splat(at(source, k.lookUp(at(sourceIndices, i))))));
    })
  );
}
