import { at, type Index, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder } from "../../../runtime/kernels/builder.ts";
import { type Plane, point } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";

/**
 * Ties each coarse point p to the fine points `stride`·p + tap − `pad`, along each axis. A convolution gathers
 * from fine to coarse, and its gradient spreads from coarse to fine; an upsampling layer does the reverse.
 */
export interface Window {
  dims: number;
  taps: number;
  stride: number;
  pad: number;
}

export interface Convolution {
  window: Window;
  direction: "gather" | "spread";
  inputs: number;
  outputs: number;
  /** Its height and width set how much is computed. */
  from: Plane;
  to: Plane;
  /** How far apart the weights of neighbouring input channels, and of neighbouring output channels, lie. */
  inputStride: number;
  outputStride: number;
  accumulate?: boolean;
}

/** Along one axis, output `outStep`·p + `phase` takes input `inStep`·p + `offset` + i with tap `tap` + `tapStep`·i. */
interface Phase {
  phase: number;
  inStep: number;
  outStep: number;
  count: number;
  offset: number;
  tap: number;
  tapStep: number;
}

const FLAT: Phase = { phase: 0, inStep: 1, outStep: 1, count: 1, offset: 0, tap: 0, tapStep: 0 };

function phasesOf({ taps, stride, pad }: Window, direction: Convolution["direction"]): Phase[] {
  if (direction === "gather") return [{ ...FLAT, inStep: stride, count: taps, offset: -pad, tapStep: 1 }];
  return range(stride).map((phase) => {
    const used = range(taps).filter((tap) => (phase + pad - tap) % stride === 0);
    const tap = used.at(-1) ?? 0;
    const offset = (phase + pad - tap) / stride;
    return { phase, inStep: 1, outStep: stride, count: used.length, offset, tap, tapStep: -stride };
  });
}

/** The halo that the input needs. */
export function haloFor(window: Window, direction: Convolution["direction"]): number {
  const reaches = phasesOf(window, direction).flatMap((
    { offset, count, inStep },
  ) => [-offset, offset + count - inStep]);
  return Math.max(0, ...reaches);
}

/** The block of outputs × points that fits the registers with the fewest loads, and enough independent sums. */
function registerBlock(outputs: number, width: number, taps: number, registers: number): [number, number] {
  let best = { cost: Infinity, block: [1, 1] as [number, number] };
  for (let points = 1; points <= Math.min(width, 12); points++) {
    const most = Math.min(outputs, Math.floor((registers - points - 1) / points), 8);
    if (most < 1) continue;
    const o = outputs / Math.ceil(outputs / most);
    const p = width / Math.ceil(width / points);
    const loads = (p + taps - 1 + o * taps) / (o * p * taps);
    const cost = Math.max(1, 10 / (o * p)) + loads + (Number.isInteger(p) ? 0 : 0.1);
    if (cost < best.cost) best = { cost, block: [most, points] };
  }
  return best.block;
}

export function convolve(k: Builder, spec: Convolution, input: Index, weights: Index, output: Index): void {
  const { window, from, to } = spec;
  const phasesX = phasesOf(window, spec.direction);
  const phasesY = window.dims === 1 ? [FLAT] : phasesX;
  const width = from.width / phasesX[0].inStep;
  const height = from.height / phasesY[0].inStep;
  const [mostOutputs, mostPoints] = registerBlock(spec.outputs, width, phasesX[0].count, k.registers);

  const block = (
    alongY: Phase,
    alongX: Phase,
    y: IndexLike,
    x: IndexLike,
    points: number,
    first: IndexLike,
    outputs: number,
  ) => {
    const target = (o: number, p: number) =>
      point(
        to,
        output,
        at(first, o),
        at([y, alongY.outStep], alongY.phase),
        at([at(x, p), alongX.outStep], alongX.phase),
      );
    const sums = range(outputs).map((o) =>
      range(points).map((p) => spec.accumulate ? k.load(target(o, p)) : k.constant(0))
    );
    // Taps a stride apart share all inputs but one, so they follow each other.
    const order = range(alongX.count).sort((a, b) => a % alongX.inStep - b % alongX.inStep);
    k.loop(spec.inputs, (channel) =>
      k.loop(alongY.count, (row) => {
        const source = point(
          from,
          input,
          channel,
          at([y, alongY.inStep], alongY.offset, row),
          at([x, alongX.inStep], alongX.offset),
        );
        const tapRow = at(alongY.tap, [row, alongY.tapStep]);
        const taps = at(weights, [first, spec.outputStride], [channel, spec.inputStride], [
          tapRow,
          window.taps,
        ], alongX.tap);
        for (const i of order) {
          const values = range(points).map((p) => k.load(at(source, (p * alongX.inStep + i) * k.lanes)));
          sums.forEach((totals, o) => {
            const weight = k.splat(at(taps, o * spec.outputStride + i * alongX.tapStep));
            totals.forEach((total, p) => k.accumulate(total, weight, values[p]));
          });
        }
      }));
    sums.forEach((totals, o) => totals.forEach((total, p) => k.store(target(o, p), total)));
  };

  k.loop(
    height,
    (y) =>
      k.blocks(width, mostPoints, (x, points) =>
        k.blocks(spec.outputs, mostOutputs, (first, outputs) => {
          for (const alongY of phasesY) {
            for (const alongX of phasesX) block(alongY, alongX, y, x, points, first, outputs);
          }
        })),
  );
}
