import { at } from "../../../runtime/kernels/affine_index.ts";
import type { Call, Kernel } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { product, range } from "../../../runtime/support/arrays.ts";

/**
 * `(a, b, c, depth)`: C = AᵀB or C += AᵀB, with `columns` columns. A row's last vector may run over
 * its end; columns go from last to first and rows from first to last, so that is always overwritten.
 */
function productKernel(
  program: Program,
  rows: number,
  columns: number,
  strideB: number,
  strideC: number,
  adds: boolean,
): Kernel {
  const { lanes, registers } = program.format;
  const vectors = Math.ceil(columns / lanes);
  const width = range(4).findLast((count) => count > 0 && vectors % count === 0)!;
  const mostRows = Math.min(8, Math.floor((registers - width - 1) / width));
  return program.kernel((k, a, b, c, depth) =>
    k.loop(vectors / width, (fromEnd) => {
      const column = at((vectors - width) * lanes, [fromEnd, -width * lanes]);
      k.blocks(rows, mostRows, (row, count) => {
        const target = (i: number, j: number) => at(c, [at(row, i), strideC], column, j * lanes);
        const sums = range(count).map((i) =>
          range(width).map((j) => adds ? k.load(target(i, j)) : k.constant(0))
        );
        k.loop(depth, (d) => {
          const held = range(width).map((j) => k.load(at(b, [d, strideB], column, j * lanes)));
          sums.forEach((totals, i) => {
            const factor = k.splat(at(a, [d, rows], row, i));
            totals.forEach((total, j) => k.accumulate(total, factor, held[j]));
          });
        });
        sums.forEach((totals, i) => totals.forEach((total, j) => k.store(target(i, j), total)));
      });
    })
  );
}

/** Square matrices for one axis of a kernel, in rows of `stride` numbers. */
export interface Axis {
  size: number;
  stride: number;
  basis: number;
  transposed: number;
  curvature: number;
}

export interface SoapTensor {
  axes: Axis[];
  /** Multiplies along every axis by one of its matrices. `target` may be `source`. */
  rotate(source: number, target: number, by: "basis" | "transposed", addsCurvature?: boolean): Call[];
  /** Multiply-adds in one rotation. */
  cost: number;
}

export function soapTensor(program: Program, shape: number[]): SoapTensor {
  const { lanes } = program.format;
  const length = product(shape);
  const axes = shape.map((size): Axis => {
    const stride = Math.ceil(size / lanes) * lanes;
    const identity = range(size * stride).map((i) => i % (stride + 1) === 0 ? 1 : 0);
    const [basis, transposed] = [program.table(identity), program.table(identity)];
    return { size, stride, basis, transposed, curvature: program.allocate(size * stride) };
  });
  // Each product contracts the first axis and puts it last, so after one for each axis the order is as before.
  const turned = axes.filter(({ size }) => size > 1).map((axis) => ({
    axis,
    turn: productKernel(program, length / axis.size, axis.size, axis.stride, axis.size, false),
    gram: productKernel(program, axis.size, axis.size, axis.size, axis.stride, true),
    result: program.allocate(length),
  }));
  return {
    axes,
    rotate: (source, target, by, addsCurvature) =>
      turned.flatMap(({ axis, turn, gram, result }, i) => {
        const to = i === turned.length - 1 ? target : result;
        const call = turn(i ? turned[i - 1].result : source, axis[by], to, axis.size);
        return addsCurvature ? [call, gram(to, to, axis.curvature, length / axis.size)] : [call];
      }),
    cost: length * turned.reduce((total, { axis }) => total + axis.stride, 0),
  };
}
