// SOAP's changes of basis (training/optimizer.ts), as lists of products. Each list is one dispatch.
import type { GpuArray } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import type { ListedProduct } from "./listed_products.ts";

/** A kernel's place in a vector of all the learnable numbers, and its three axes. */
export interface SoapKernel {
  offset: number;
  /** `matrix` is the place of the axis's own square matrix among those of all axes. */
  axes: { size: number; matrix: number }[];
}

/**
 * Multiplies each kernel in `vector` by a matrix along each axis. A product sums over the first axis and puts the result
 * last, so three of them restore the order. The first two write to the `spares`, and the third back to `vector`.
 */
export function turning(
  kernels: SoapKernel[],
  [vector, ...spares]: GpuArray[],
  matrices: GpuArray,
  direction: "into" | "back",
): ListedProduct[][] {
  const path = [vector, ...spares, vector];
  return range(3).map((axis) =>
    kernels.map(({ offset, axes }) => {
      const { size, matrix } = axes[axis];
      const others = product(axes.map((other) => other.size)) / size;
      const start = matrices.offset + matrix;
      return {
        rows: others,
        columns: size,
        depth: size,
        left: [path[axis].offset + offset, 1, others],
        right: direction === "into" ? [start, 1, size] : [start, size, 1],
        target: path[axis + 1].offset + offset,
      };
    })
  );
}

/**
 * Adds each axis's Gram matrix to its curvature, from what `turning` has left. Turning the later axes does not change
 * an axis's Gram matrix. An axis of length 1 has nothing to turn, and keeps no curvature.
 */
export function gatheringCurvature(
  kernels: SoapKernel[],
  [vector, ...spares]: GpuArray[],
  curvatures: GpuArray,
): ListedProduct[] {
  const turned = [...spares, vector];
  return kernels.flatMap(({ offset, axes }) =>
    axes.map(({ size, matrix }, axis): ListedProduct => ({
      rows: size,
      columns: size,
      depth: product(axes.map((other) => other.size)) / size,
      left: [turned[axis].offset + offset, 1, size],
      right: [turned[axis].offset + offset, 1, size],
      target: curvatures.offset + matrix,
      adds: true,
    }))
  ).filter(({ rows }) => rows > 1);
}

/** target = bases · rotations, for each axis. */
export function rotatingBases(
  kernels: SoapKernel[],
  { bases, rotations, target }: Record<"bases" | "rotations" | "target", GpuArray>,
): ListedProduct[] {
  return kernels.flatMap(({ axes }) => axes).map(({ size, matrix }) => ({
    rows: size,
    columns: size,
    depth: size,
    left: [bases.offset + matrix, size, 1],
    right: [rotations.offset + matrix, 1, size],
    target: target.offset + matrix,
  }));
}
