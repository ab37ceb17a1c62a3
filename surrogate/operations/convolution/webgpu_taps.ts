// A convolution or its transpose as the WGSL kernels see it, and which input each of its taps reads.
import { range } from "../../../runtime/support/arrays.ts";
import type { Shape } from "../operation.ts";
import type { Convolution, Footprint } from "./direct.ts";

/** All its code sees `member`. */
export interface WebgpuConvolution {
  footprint: Footprint;
  direction: Convolution["direction"];
  from: Shape;
  to: Shape;
  members: number;
  /** Of each member. */
  cases: number;
  /** `first` sees `channel`. `code` also sees the case `n` and the point `p`, and declares `value`. */
  input: { first?: string; code: string };
  /** The weight from `channel` to `o`, at the taps `ty` and `tx`. */
  weight: string;
  /** Sees `n`, `o`, `p` and the `result`. */
  store: string;
}

/** The rows of the output take turns among this many sets of taps. */
export function phasesOf({ footprint: { dims, stride }, direction }: WebgpuConvolution): number {
  return dims === 2 && direction === "spread" ? stride : 1;
}

/** The taps along y that one row of the output has. */
function rowTapsOf(convolution: WebgpuConvolution): number {
  const { dims, taps } = convolution.footprint;
  return dims === 1 ? 1 : Math.ceil(taps / phasesOf(convolution));
}

/** The depth counts pairs of an input channel and a tap along y, which makes 2D like 1D. */
export function depthOf(convolution: WebgpuConvolution): number {
  return convolution.from.channels * rowTapsOf(convolution);
}

/** Declares `channel` and `ty` for a depth, given the row's `phase`. Past the end it repeats the last, which is never used. */
export function atDepth(convolution: WebgpuConvolution, depth: string): string {
  const phases = phasesOf(convolution);
  const rowTaps = rowTapsOf(convolution);
  return `
    let depth = min(${depth}, ${depthOf(convolution) - 1}u);
    let channel = depth / ${rowTaps}u;
    let ty = (phase + ${convolution.footprint.pad}u) % ${phases}u + depth % ${rowTaps}u * ${phases}u;`;
}

/** The input's row that the output's row `y` reads with tap `ty`. */
export function inputRow({ footprint: { taps, stride, pad }, direction, from }: WebgpuConvolution): string {
  // Whole periods are added, so that no index is negative before it is wrapped.
  const row = direction === "gather"
    ? `y * ${stride}u + ty + ${taps * from.rows - pad}u`
    : `(y + ${pad + 2 * taps * stride * from.rows}u - ty) / ${stride}u`;
  return `(${row}) % ${from.rows}u`;
}

/** For each point of a run along x, its taps and the inputs that they read, counted from the run's own start. */
export function readsOfRun(
  { footprint: { taps, stride, pad }, direction }: WebgpuConvolution,
  run: number,
): { tap: number; input: number }[][] {
  return range(run).map((x) =>
    range(taps)
      .map((tap) => ({
        tap,
        input: direction === "gather" ? stride * x + tap - pad : (x + pad - tap) / stride,
      }))
      .filter(({ input }) => Number.isInteger(input))
  );
}
