import { at, type IndexLike } from "../../../runtime/kernels/affine_index.ts";
import type { Builder, Vector } from "../../../runtime/kernels/builder.ts";
import type { Kernel } from "../../../runtime/kernels/calls.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { type Plane, point } from "../../../runtime/kernels/tiling.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import { CONVOLVE, storeEnded } from "./ending.ts";
import type { Lowered } from "./lowering.ts";

// Winograd's convolution along x: four outputs of k taps take k + 3 products in place of 4k. Both sides are
// evaluated at these nodes and at infinity, multiplied there, and interpolated back.
const NODES = [0, 1, -1, 2, -2, 0.5, -0.5];
const SPAN = 4;
const MOST_TILES = 4;
const MOST_OUTPUTS = 6;

/** It pays only where the transforms are shared by many channels. */
export function suitsWinograd({ footprint, inputs, outputs, area }: Lowered, from: Plane): boolean {
  const shared = Math.min(outputs, inputs * area / footprint.taps) >= 16;
  return shared && footprint.stride === 1 && [3, 5].includes(footprint.taps) &&
    from.width % (SPAN * MOST_TILES) === 0;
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

/** `[out, in, (ky,) kx]` as `[node, out, in, (ky)]`. */
export function winogradWeights({ footprint: { taps } }: Lowered, kernel: Float32Array): Float32Array {
  const { weights } = matricesOf(taps);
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

export function winograd(program: Program, layer: Lowered, from: Plane, to: Plane): Winograd {
  const { footprint: { taps, pad }, inputs, outputs } = layer;
  const { lanes } = from;
  const matrices = matricesOf(taps);
  const nodes = matrices.input.length;
  const tapRows = layer.area / taps;
  const depth = inputs * tapRows;
  // The scratch space holds one transformed column of the input, as `[row, node, channel, tile]`, and after it the
  // products for one block of outputs. A tile here is four neighbouring outputs.
  const rows = from.height + tapRows - 1;
  const rowSize = (nodes * inputs * MOST_TILES | 1) * lanes;
  const kernel = program.kernel(WINOGRAD, (k, places) => {
    const { input, weights, scratch } = places;
    const tiles = k.registers >= 32 ? MOST_TILES : 2;
    const mostOutputs = Math.min(MOST_OUTPUTS, Math.floor((k.registers - tiles - 1) / tiles));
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
                    at(weights, [at([node, outputs], first, o), depth], [channel, tapRows], row),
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
              matrices.output.forEach((line, i) =>
                storeEnded(
                  k,
                  layer.ending,
                  places,
                  at(first, o),
                  point(to, 0, at(first, o), y, xOf(tile, i)),
                  applyRow(k, line, values),
                )
              );
            }));
        }));
    });
  });
  return { kernel, scratchSize: rows * rowSize + nodes * MOST_OUTPUTS * MOST_TILES * lanes };
}
