import type { VectorFormat } from "../../../runtime/kernels/builder.ts";
import { chooseTiling, type Plane, planeOf, type Tiling } from "../../../runtime/kernels/tiling.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { System } from "../../../systems/system.ts";
import { type Layer, layersOf } from "../../networks/network.ts";
import { type Convolution, haloFor, type Window } from "./convolution.ts";

/** Channels that layers read and write. Dense layers share one stack, and stack 0 is the input window. */
export interface Stack {
  channels: number;
  points: number;
  plane: Plane;
}

/** A layer, placed in the lane layout. */
export interface PlacedLayer extends Layer {
  /** Indices of stacks. */
  source: number;
  target: number;
  /** Its first output channel in the target. */
  firstOutput: number;
  /** Upsampling and then k taps is one spreading convolution with k + 1 taps, which is less work. */
  window: Window;
  direction: Convolution["direction"];
  /** Taps over all axes. */
  area: number;
  /** The activated input, with its halo. */
  padded: Plane;
}

export interface Geometry {
  tiling: Tiling;
  stacks: Stack[];
  layers: PlacedLayer[];
  /** Blocks of lanes that hold all the cases. */
  blocks: number;
}

export function geometryOf(
  system: System,
  { lanes }: VectorFormat,
  cases: number,
  threads: number,
): Geometry {
  const { dims, points } = system;
  const network = layersOf(system);
  const tiling = chooseTiling({
    dims,
    lanes,
    divisible: points / 2,
    points,
    cases,
    threads,
    cachedPoints: 768 / lanes,
  });
  const stackOf = (channels: number, points: number) => ({
    channels,
    points,
    plane: planeOf(tiling, points),
  });
  const stacks = [stackOf(network[0].inputs, points)];
  const layers = network.map((layer): PlacedLayer => {
    const source = stacks.length - 1;
    const before = stacks[source].points;
    if (layer.append) stacks[source].channels += layer.outputs;
    else stacks.push(stackOf(layer.outputs, layer.upsample ? 2 * before : before / layer.stride));
    const taps = layer.kernel + (layer.upsample ? 1 : 0);
    const direction = layer.upsample ? "spread" : "gather";
    const window = { dims, taps, stride: layer.upsample ? 2 : layer.stride, pad: layer.kernel >> 1 };
    return {
      ...layer,
      source,
      target: stacks.length - 1,
      firstOutput: layer.append ? layer.inputs : 0,
      window,
      direction,
      area: taps ** dims,
      padded: planeOf(tiling, before, haloFor(window, direction)),
    };
  });
  return { tiling, stacks, layers, blocks: Math.ceil(cases / tiling.cases) };
}

/** A layer's forward convolution, from activated input to its stack. */
export function forwardConvolution(layer: PlacedLayer, from: Plane, to: Plane): Convolution {
  const { window, direction, inputs, outputs, area } = layer;
  return { window, direction, inputs, outputs, from, to, inputStride: area, outputStride: inputs * area };
}

/** Pairs of indices: each weight of the model's kernel, and each weight of the placed kernel that it adds to. */
export function weightLinks(layer: PlacedLayer): { model: number[]; placed: number[] } {
  const { kernel, window: { dims, taps } } = layer;
  const alongX = range(kernel).flatMap((tap) =>
    (layer.upsample ? [0, 1] : [0]).map((half) => {
      return [tap, layer.upsample ? kernel - 1 - tap + half : tap];
    })
  );
  const alongY = dims === 1 ? [[0, 0]] : alongX;
  const links = { model: [] as number[], placed: [] as number[] };
  for (let pair = 0; pair < layer.inputs * layer.outputs; pair++) {
    for (const y of alongY) {
      for (const x of alongX) {
        links.model.push(pair * kernel ** dims + y[0] * kernel + x[0]);
        links.placed.push(pair * layer.area + y[1] * taps + x[1]);
      }
    }
  }
  return links;
}
