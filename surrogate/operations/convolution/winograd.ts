import { at, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import type { Call, Kernel } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { point } from "../../../runtime/kernels/tiling.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import type { Convolution, Footprint } from "./direct.ts";
import { CONVOLVE, storeEnded } from "./ending.ts";

// Winograd's convolution along x: four outputs of k taps take k + 3 products in place of 4k. Both sides are
// evaluated at these nodes and at infinity, multiplied there, and interpolated back.
const NODES = [0, 1, -1, 2, -2, 0.5, -0.5];
const SPAN = 4;
const MOST_OUTPUTS = 6;
/** About this many independent sums keep a core's multipliers busy. */
const LEAST_SUMS = 9;

/** How many tiles, each of four neighbouring points, and how many output channels are summed at once. */
function registerBlock(width: number, registers: number): { tiles: number; outputs: number } | undefined {
  return (registers >= 32 ? [4, 5, 3, 2] : [2, 3, 5])
    .map((tiles) => ({ tiles, outputs: Math.min(MOST_OUTPUTS, Math.floor((registers - tiles - 1) / tiles)) }))
    .find(({ tiles, outputs }) => width % (SPAN * tiles) === 0 && tiles * outputs >= LEAST_SUMS);
}

function tapRowsOf({ dims, taps }: Footprint): number {
  return dims === 1 ? 1 : taps;
}

/** It pays only where the transforms are shared by many channels. */
export function suitsWinograd(
  { format }: Program,
  { footprint, inputs, outputs, from }: Convolution,
): boolean {
  const shared = Math.min(outputs, inputs * tapRowsOf(footprint)) >= 16;
  return shared && footprint.stride === 1 && [3, 5].includes(footprint.taps) &&
    registerBlock(from.width, format.registers) !== undefined;
}

/** What takes the weights and the input to their values at the nodes, and the products back to four outputs. */
function matricesOf(taps: number): Record<"weights" | "input" | "output", number[][]> {
  const nodes = NODES.slice(0, SPAN + taps - 2);
  const others = (j: number) => nodes.toSpliced(j, 1);
  const withRoots = (roots: number[]) =>
    roots.reduce((powers, root) => [...powers, 0].map((c, i) => (powers[i - 1] ?? 0) - root * c), [1]);
  const lastOf = (count: number) => range(count).map((i) => i === count - 1 ? 1 : 0);
  return {
    weights: [
      ...nodes.map((node, j) =>
        range(taps).map((tap) => node ** tap / product(others(j).map((other) => node - other)))
      ),
      lastOf(taps),
    ],
    input: [...nodes.map((_, j) => withRoots(others(j))), withRoots(nodes)],
    output: range(SPAN).map((i) => [...nodes.map((node) => node ** i), lastOf(SPAN)[i]]),
  };
}

/** With stride 1, to spread is to gather with the taps in reverse. */
function weightMatrixOf({ footprint, direction }: Convolution): number[][] {
  return matricesOf(footprint.taps).weights.map((row) => direction === "spread" ? row.toReversed() : row);
}

/** `[out, in, (ky,) kx]` as `[node, out, in, (ky)]`. */
export function winogradWeights(spec: Convolution, kernel: Float32Array): Float32Array {
  const { taps } = spec.footprint;
  const weights = weightMatrixOf(spec);
  const lines = kernel.length / taps;
  const result = new Float32Array(weights.length * lines);
  weights.forEach((row, node) => {
    for (let line = 0; line < lines; line++) {
      let sum = 0;
      for (let tap = 0; tap < taps; tap++) sum += row[tap] * kernel[line * taps + tap];
      result[node * lines + line] = sum;
    }
  });
  return result;
}

/** `winogradWeights` for weights that keep changing: their place, and the call that fills it from a kernel's address. */
export function changingWinogradWeights(
  program: Program,
  spec: Convolution,
): { address: number; refresh(kernel: number): Call } {
  const { footprint, inputs, outputs } = spec;
  const matrix = weightMatrixOf(spec);
  const lines = inputs * outputs * tapRowsOf(footprint);
  const address = program.allocate(matrix.length * lines);
  const transform = program.kernel(
    { source: "address", target: "address" },
    (k, { source, target }) =>
      k.loop(lines, (line) => {
        const taps = range(footprint.taps).map((tap) => k.splat(at(source, [line, footprint.taps], tap)));
        matrix.forEach((row, node) => k.storeFirst(at(target, node * lines, line), applyRow(k, row, taps)));
      }),
  );
  return { address, refresh: (source) => transform({ source, target: address }) };
}

/** Σ row[i] · values[i], with no multiplication for a weight of ±1. */
function applyRow(k: Builder, row: number[], values: Vector[]): Vector {
  const terms = row.map((weight, i) => ({ weight, value: values[i] })).filter(({ weight }) => weight !== 0);
  const [first, ...rest] = terms.toSorted((a, b) => Number(b.weight === 1) - Number(a.weight === 1));
  return rest.reduce(
    (sum, { weight, value }) =>
      Math.abs(weight) === 1
        ? (weight > 0 ? k.add : k.sub)(sum, value)
        : k.fma(k.constant(weight), value, sum),
    first.weight === 1 ? first.value : k.mul(k.constant(first.weight), first.value),
  );
}

const WINOGRAD = { ...CONVOLVE, scratch: "address" } as const;

export interface Winograd {
  kernel: Kernel<typeof WINOGRAD>;
  scratchSize: number;
}

export function winograd(program: Program, spec: Convolution): Winograd {
  const { footprint: { taps, pad }, inputs, outputs, from, to } = spec;
  const { tiles, outputs: mostOutputs } = registerBlock(from.width, program.format.registers)!;
  const { lanes } = from;
  const matrices = matricesOf(taps);
  const nodes = matrices.input.length;
  const tapRows = tapRowsOf(spec.footprint);
  const weightAt = (node: IndexLike, output: IndexLike, channel: IndexLike, row: number): IndexLike =>
    at([node, outputs * inputs * tapRows], [output, spec.outputStride / taps], [
      channel,
      spec.inputStride / taps,
    ], spec.direction === "spread" ? tapRows - 1 - row : row);
  // The scratch space holds one transformed column of the input, as `[row, node, channel, tile]`, and after it the
  // products for one block of outputs.
  const rows = from.height + tapRows - 1;
  const rowSize = (nodes * inputs * tiles | 1) * lanes;
  const kernel = program.kernel(WINOGRAD, (k, places) => {
    const { input, weights, output, scratch } = places;
    const transformed = (row: IndexLike, node: IndexLike, channel: IndexLike, tile: IndexLike) =>
      at(scratch, [row, rowSize], [at([at([node, inputs], channel), tiles], tile), lanes]);
    const multiplied = (node: IndexLike, o: IndexLike, tile: IndexLike) =>
      at(scratch, rows * rowSize, [at([at([o, tiles], tile), nodes], node), lanes]);

    k.loop(from.width / (SPAN * tiles), (column) => {
      const xOf = (tile: IndexLike, i: number) => at([at([column, tiles], tile), SPAN], i);
      k.loop(inputs, (channel) =>
        k.loop(rows, (row) =>
          k.loop(tiles, (tile) => {
            const values = range(nodes).map((i) =>
              k.load(point(from, input, channel, at(row, -from.haloY), xOf(tile, i - pad)))
            );
            matrices.input.forEach((line, node) =>
              k.store(transformed(row, node, channel, tile), applyRow(k, line, values))
            );
          })));
      k.loop(from.height, (y) =>
        k.blocks(outputs, mostOutputs, (first, count) => {
          k.loop(nodes, (node) => {
            const sums = range(count).map(() => range(tiles).map(() => k.constant(0)));
            k.loop(inputs, (channel) =>
              range(tapRows).forEach((row) => {
                const values = range(tiles).map((tile) =>
                  k.load(transformed(at(y, row), node, channel, tile))
                );
                sums.forEach((totals, o) => {
                  const weight = k.splat(
                    at(weights, weightAt(node, at(first, o), channel, row)),
                  );
                  totals.forEach((total, tile) => k.accumulate(total, weight, values[tile]));
                });
              }));
            sums.forEach((totals, o) =>
              totals.forEach((total, tile) => k.store(multiplied(node, o, tile), total))
            );
          });
          k.loop(count, (o) =>
            k.loop(tiles, (tile) => {
              const values = range(nodes).map((node) => k.load(multiplied(node, o, tile)));
              matrices.output.forEach((line, i) => {
                const offset = point(to, 0, at(first, o), y, xOf(tile, i));
                const sum = applyRow(k, line, values);
                const total = spec.accumulate ? k.add(k.load(at(output, offset)), sum) : sum;
                storeEnded(k, spec.ending, places, at(first, o), offset, total);
              });
            }));
        }));
    });
  });
  return { kernel, scratchSize: rows * rowSize + nodes * mostOutputs * tiles * lanes };
}
