import { at, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder } from "../../../runtime/kernels/builder.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { type Plane, point } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { CONVOLVE, type ConvolveArguments, type Ending, storeEnded } from "./ending.ts";

/**
 * Ties each coarse point p to the fine points `stride`·p + tap − `pad`, along each axis. A convolution gathers
 * from fine to coarse, and its gradient spreads from coarse to fine; an upsampling layer does the reverse.
 */
export interface Footprint {
  dims: number;
  taps: number;
  stride: number;
  pad: number;
}

export interface Convolution {
  footprint: Footprint;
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
  ending?: Ending;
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

/** The y axis of a 1D grid. */
const FLAT: Phase = { phase: 0, inStep: 1, outStep: 1, count: 1, offset: 0, tap: 0, tapStep: 0 };

function phasesOf({ taps, stride, pad }: Footprint, direction: Convolution["direction"]): Phase[] {
  if (direction === "gather") return [{ ...FLAT, inStep: stride, count: taps, offset: -pad, tapStep: 1 }];
  return range(stride).map((phase) => {
    const used = range(taps).filter((tap) => (phase + pad - tap) % stride === 0);
    const tap = used.at(-1) ?? 0;
    const offset = (phase + pad - tap) / stride;
    return { phase, inStep: 1, outStep: stride, count: used.length, offset, tap, tapStep: -stride };
  });
}

/** The halo that the input needs. */
export function haloFor(footprint: Footprint, direction: Convolution["direction"]): number {
  const reaches = phasesOf(footprint, direction).flatMap((
    { offset, count, inStep },
  ) => [-offset, offset + count - inStep]);
  return Math.max(0, ...reaches);
}

/**
 * The block of outputs × points that fits the registers with the fewest loads for each multiply-add. About ten
 * independent sums are needed to keep a core's multipliers busy.
 */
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

export function convolveKernel(program: Program, spec: Convolution): Kernel<typeof CONVOLVE> {
  return program.kernel(CONVOLVE, (k, places) => convolve(k, spec, places));
}

/** Keeps a block of outputs × points in registers while it sums over the input channels and the taps. */
function convolve(k: Builder, spec: Convolution, places: ConvolveArguments): void {
  const { input, weights, output } = places;
  const { footprint, from, to } = spec;
  const phasesX = phasesOf(footprint, spec.direction);
  const phasesY = footprint.dims === 1 ? [FLAT] : phasesX;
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
    const offset = (o: number, p: number) =>
      point(
        to,
        0,
        at(first, o),
        at([y, alongY.outStep], alongY.phase),
        at([at(x, p), alongX.outStep], alongX.phase),
      );
    const sums = range(outputs).map((o) =>
      range(points).map((p) => spec.accumulate ? k.load(at(output, offset(o, p))) : k.constant(0))
    );
    // Taps that lie a stride apart read the same inputs but one. Taken in a row, they find those still in registers.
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
          footprint.taps,
        ], alongX.tap);
        for (const i of order) {
          const values = range(points).map((p) => k.load(at(source, (p * alongX.inStep + i) * k.lanes)));
          sums.forEach((totals, o) => {
            const weight = k.splat(at(taps, o * spec.outputStride + i * alongX.tapStep));
            totals.forEach((total, p) => k.accumulate(total, weight, values[p]));
          });
        }
      }));
    sums.forEach((totals, o) =>
      totals.forEach((total, p) => storeEnded(k, spec.ending, places, at(first, o), offset(o, p), total))
    );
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
