// Decides where each node's output lies. The inputs of a join lie side by side inside its output, so that a dense
// layer appends its channels in place.
import type { VectorFormat } from "../../../runtime/kernels/builder.ts";
import { chooseTiling, type Plane, planeOf, type Tiling } from "../../../runtime/kernels/tiling.ts";
import { layersOf, type Network, windowShapeOf } from "../../networks/network.ts";
import { type Node, operationOf } from "../../operations/catalogue.ts";
import { type Layer, type Shape, WINDOW } from "../../operations/operation.ts";

/** Channels that lie together in memory. */
export interface Buffer extends Shape {
  plane: Plane;
  /** In numbers. */
  size: number;
}

/** Neighbouring channels of a buffer. */
export interface Region {
  buffer: Buffer;
  firstChannel: number;
  channels: number;
}

export interface PlannedLayer {
  layer: Layer<Node>;
  inputs: Region[];
  output: Region;
}

export interface MemoryPlan {
  tiling: Tiling;
  /** Blocks of lanes that hold all the cases. */
  blocks: number;
  /** The network's input and its output. Neither shares its buffer. */
  window: Buffer;
  output: Buffer;
  /** All the others. */
  hidden: Buffer[];
  /** In the order in which they run. Joins are left out, since they have nothing to do. */
  layers: PlannedLayer[];
}

/** A tile of more points than this, over all lanes, no longer stays in the cache from one layer to the next. */
const CACHED_VALUES = 768;

export function planMemory(
  network: Network,
  { lanes }: VectorFormat,
  cases: number,
  threads: number,
): MemoryPlan {
  const { dims, points } = network;
  const layers = layersOf({ ...network, nodes: withCopies(network.nodes) });
  const tiled = layers.filter((layer) => !operationOf(layer).sharesListAmongTiles);
  const shapes = [windowShapeOf(network), ...tiled.map(({ outputShape }) => outputShape)];
  // Every tile repeats the work on a shared list, so such a network is cut only where whole cases leave lanes idle.
  const keepsWhole = tiled.length < layers.length && cases >= lanes * threads;
  // Tiles come in powers of two, and n & −n is the largest that divides n.
  const mostTiles = (sides: number[]): number => keepsWhole ? 1 : Math.min(...sides.map((n) => n & -n));
  const tiling = chooseTiling({
    dims,
    lanes,
    divisible: mostTiles(shapes.map((shape) => shape.points)),
    divisibleY: mostTiles(shapes.map((shape) => shape.rows)),
    aspect: (network.pointsY ?? points) / points,
    points,
    cases,
    threads,
    cachedPoints: CACHED_VALUES / lanes,
  });

  const buffers: Buffer[] = [];
  const newRegion = ({ channels, points, rows }: Shape): Region => {
    const plane = planeOf(tiling, points);
    const buffer = { channels, points, rows, plane, size: channels * plane.size };
    buffers.push(buffer);
    return { buffer, firstChannel: 0, channels };
  };
  const regions = new Map([[WINDOW, newRegion(windowShapeOf(network))]]);
  // Going backwards, a join has its place before its inputs need theirs.
  for (const { op, name, inputs, inputShapes, outputShape } of layers.toReversed()) {
    if (!regions.has(name)) regions.set(name, newRegion(outputShape));
    if (op !== "join") continue;
    let { buffer, firstChannel } = regions.get(name)!;
    for (const [i, { channels }] of inputShapes.entries()) {
      regions.set(inputs[i], { buffer, firstChannel, channels });
      firstChannel += channels;
    }
  }

  const [window, output, ...hidden] = buffers;
  return {
    tiling,
    blocks: Math.ceil(cases / tiling.cases),
    window,
    output,
    hidden: hidden.reverse(),
    layers: layers.filter(({ op }) => op !== "join").map((layer) => ({
      layer,
      inputs: layer.inputs.map((name) => regions.get(name)!),
      output: regions.get(layer.name)!,
    })),
  };
}

/** A region's address, given the addresses of the buffers. */
export function addressOf({ buffer, firstChannel }: Region, addresses: Map<Buffer, number>): number {
  return addresses.get(buffer)! + firstChannel * buffer.plane.size;
}

/**
 * Adds a copy where a value cannot be used where it lies. A value can lie inside only one join. The window and the
 * output have places of their own, and the window has no batch statistics.
 */
function withCopies(nodes: Node[]): Node[] {
  const planned: Node[] = [];
  const copyOf = (input: string): string => {
    const name = `(copy ${planned.length})`;
    planned.push({ op: "add", name, inputs: [input] });
    return name;
  };
  const placed = new Set([WINDOW]);
  for (const node of nodes) {
    const inputs = node.inputs.map((input) => {
      if (node.op !== "join") {
        return input === WINDOW && operationOf(node).hasBatchNorm?.(node) ? copyOf(input) : input;
      }
      if (placed.has(input)) return copyOf(input);
      placed.add(input);
      return input;
    });
    planned.push({ ...node, inputs });
  }
  const last = planned.at(-1)!;
  if (last.op === "join") copyOf(last.name);
  return planned;
}

/** One thread's scratch space: under each name, as much as any operation asks for. */
export function allocateScratch(
  program: { allocate(count: number): number },
  needs: { scratch?: Record<string, number> }[],
): Record<string, number> {
  const requests = Map.groupBy(
    needs.flatMap(({ scratch = {} }) => Object.entries(scratch)),
    ([name]) => name,
  );
  return Object.fromEntries(
    [...requests].map((
      [name, sizes],
    ) => [name, program.allocate(Math.max(...sizes.map(([, size]) => size)))]),
  );
}
