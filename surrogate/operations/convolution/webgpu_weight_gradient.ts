// A kernel's gradient is the matrix product Σ g[o, p] · x[i, p shifted by the tap], over every point of every case.
// Either factor can carry the taps. The one with fewer channels does where it can, since that makes the fewest loads.
import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { matrixProduct, slicesFor } from "../../../runtime/devices/webgpu/tasks/matrix_product.ts";
import {
  mirroredProduct,
  mirroredSlicesFor,
} from "../../../runtime/devices/webgpu/tasks/mirrored_product.ts";
import type { Task } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { Layer } from "../operation.ts";
import type { WebgpuGradients, WebgpuSite } from "../webgpu_interface.ts";
import type { ConvolutionNode } from "./convolution.ts";
import type { WebgpuConvolution } from "./webgpu_taps.ts";

export function webgpuWeightGradient(
  layer: Layer<ConvolutionNode>,
  { cases, costs }: WebgpuSite,
  input: WebgpuConvolution["input"],
  g: CaseValues,
  tensorGradient: WebgpuGradients["tensorGradient"],
): Task {
  const { kernel, stride = 1, upsample, transposed, dims, inputShapes: [from], outputShape: to } = layer;
  const area = kernel ** dims;
  const reach = (kernel - 1) / 2;
  const shiftsOutput = transposed || stride === 1 && to.channels < from.channels;
  const [outputTaps, inputTaps] = shiftsOutput ? [area, 1] : [1, area];

  // The sum runs over the points of this grid.
  const grid = transposed ? from : to;
  const points = grid.rows * grid.points;
  const atPoint = `
    let n = k / ${points}u;
    let y = k % ${points}u / ${grid.points}u;
    let x = k % ${grid.points}u;`;
  const tapsOf = (index: string, taps: number): string => `
    let ty = ${index} % ${taps}u / ${kernel}u;
    let tx = ${index} % ${taps}u % ${kernel}u;`;
  /** A flat index on a grid, from the index along each axis. Whole periods are added, so that none is negative. */
  const flat = (
    { rows, points }: typeof from,
    along: (axis: "y" | "x", period: number) => string,
  ): string =>
    dims === 1 ? along("x", points) : `(${along("y", rows)}) * ${points}u + (${along("x", points)})`;

  const outputPoint = flat(to, (axis, period) => {
    if (!shiftsOutput) return axis;
    return transposed
      ? `(2u * ${axis} + t${axis} + ${kernel * period - reach}u) % ${period}u`
      : `(${axis} + ${kernel * period + reach}u - t${axis}) % ${period}u`;
  });
  const inputPoint = flat(from, (axis, period) => {
    const repeats = upsample ? 2 : 1;
    const unshifted = `${axis} / ${repeats}u`;
    const shifted = `(${stride}u * ${axis} + t${axis} + ${
      kernel * repeats * period - reach
    }u) / ${repeats}u % ${period}u`;
    return shiftsOutput ? unshifted : shifted;
  });

  const size = { rows: to.channels * outputTaps, columns: from.channels * inputTaps, depth: cases * points };
  const slices = costs.readsMirrors ? mirroredSlicesFor(size) : slicesFor(size, costs);
  const multiply = costs.readsMirrors ? mirroredProduct : matrixProduct;
  const index = `(row / ${outputTaps}u * ${from.channels}u + column / ${inputTaps}u) * ${area}u` +
    ` + row % ${outputTaps}u + column % ${inputTaps}u`;
  return multiply({
    ...size,
    slices,
    left: {
      first: tapsOf("row", outputTaps),
      code: `${atPoint} let value = ${
        g.at("n", `row / ${outputTaps}u * ${to.rows * to.points}u + ${outputPoint}`)
      };`,
    },
    right: {
      first: `
        let member = batch;
        let channel = column / ${inputTaps}u;
        ${tapsOf("column", inputTaps)}
        ${input.first ?? ""}`,
      code: `${atPoint} let p = ${inputPoint}; ${input.code}`,
    },
    store: `${tensorGradient("kernel", slices).at("slice", index)} += result;`,
  }, costs);
}
