// A periodic convolution or its transpose, for a graphics card. A line is one row of one case. For a stretch of the depth
// at a time, a work group copies its lines and its weights to shared memory. Each thread sums a run of neighbouring points
// for a few output channels, so that a number which it has loaded serves every tap along x.
import {
  MOST_SHARED_VECTORS,
  type Task,
  THREADS,
  unflatten,
} from "../../../runtime/devices/webgpu/tasks/task.ts";
import {
  cheapest,
  component,
  type DeviceCosts,
  evenPiece,
} from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { atDepth, depthOf, inputRow, phasesOf, readsOfRun, type WebgpuConvolution } from "./webgpu_taps.ts";

interface Tile {
  /** What one thread computes. */
  run: number;
  channels: number;
  /** How many threads of a group lie along the output channels. */
  channelThreads: number;
}

/** A tile, and all that follows from it. */
interface Layout extends Tile {
  /** For each point of a run, pairs of a tap and the input that it reads, counted from the first that the run reads. */
  links: { tap: number; input: number }[][];
  /** Where that first input lies, counted from the run's own start. */
  firstInput: number;
  /** How far apart the inputs of neighbouring runs lie, and how many a run reads, both in vectors of four. */
  runStride: number;
  runVectors: number;
  /** A work group's runs along a line, and its lines. */
  runs: number;
  lines: number;
  /** Vectors in shared memory: of one line, and of one thread's weights. */
  lineVectors: number;
  weightVectors: number;
  /** The work groups, by the indices that tell them apart. */
  tiles: { member: number; phase: number; tile_line: number; tile_x: number; tile_channel: number };
}

export function stagedConvolution(convolution: WebgpuConvolution, costs: DeviceCosts): Task {
  const layout = chooseLayout(convolution, costs);
  const { run, channels, channelThreads, runs, lines, lineVectors, weightVectors, tiles } = layout;
  const depth = depthOf(convolution);
  const vectorsADepth = lines * lineVectors + channelThreads * weightVectors;
  const resultVectors = lines * runs * channelThreads * channels * run / 4;
  // Half of the shared memory is plenty, and leaves a card room for more groups.
  const room = Math.max(MOST_SHARED_VECTORS / 2, resultVectors, vectorsADepth);
  const stretch = evenPiece(depth, Math.floor(room / vectorsADepth));
  const weightsStart = stretch * lines * lineVectors;
  const sums = range(channels).flatMap((o) => range(run).map((x) => `sum${o}_${x}`));

  return {
    groups: Object.values(tiles).reduce((total, count) => total * count),
    sharedVectors: Math.max(stretch * vectorsADepth, resultVectors),
    code: `
      ${unflatten("group", tiles)}
      ${unflatten("thread", { own_channel: channelThreads, own_line: lines, own_run: runs })}
      let is_working = thread < ${channelThreads * lines * runs}u;
      ${sums.map((name) => `var ${name} = 0.0;`).join(" ")}
      for (var done = 0u; done < ${depth}u; done += ${stretch}u) {
        ${copyInputs(convolution, layout, stretch)}
        ${copyWeights(convolution, layout, stretch, weightsStart)}
        workgroupBarrier();
        if (is_working) {
          for (var d = 0u; d < min(${depth}u - done, ${stretch}u); d++) {
            ${multiply(convolution, layout, weightsStart)}
          }
        }
        workgroupBarrier();
      }
      ${storeResults(convolution, layout)}`,
  };
}

/** Declares the case `n` and the output's row `y` for the work group's `line`, and whether there is such a line. */
function atLine(convolution: WebgpuConvolution, { lines }: Layout): string {
  const { cases, to } = convolution;
  const phases = phasesOf(convolution);
  const rows = to.rows / phases;
  return `
    let has_line = tile_line * ${lines}u + line < ${cases * rows}u;
    let whole_line = min(tile_line * ${lines}u + line, ${cases * rows - 1}u);
    let n = member * ${cases}u + whole_line / ${rows}u;
    let y = whole_line % ${rows}u * ${phases}u + phase;`;
}

function copyInputs(convolution: WebgpuConvolution, layout: Layout, stretch: number): string {
  const { footprint: { taps }, from, input } = convolution;
  const { runs, lines, lineVectors, runStride, firstInput } = layout;
  const loads = range(4).map((c) => `
    {
      let p = row_start + (x + ${c}u) % ${from.points}u;
      ${input.code}
      four[${c}] = value;
    }`);
  return `
    for (var item = thread; item < ${stretch * lines * lineVectors}u; item += ${THREADS}u) {
      ${unflatten("item", { d: stretch, line: lines, vector: lineVectors })}
      ${atDepth(convolution, "done + d")}
      ${atLine(convolution, layout)}
      let row_start = ${inputRow(convolution)} * ${from.points}u;
      let x = 4u * (tile_x * ${runs * runStride}u + vector) + ${taps * from.points + firstInput}u;
      ${input.first ?? ""}
      var four: vec4f;
      ${loads.join("")}
      staged[item] = four;
    }`;
}

function copyWeights(convolution: WebgpuConvolution, layout: Layout, stretch: number, start: number): string {
  const { footprint: { taps }, to, weight } = convolution;
  const { channels, channelThreads, weightVectors } = layout;
  const loads = range(4).map((c) => `
    {
      let place = 4u * vector + ${c}u;
      let o = min(first_channel + place / ${taps}u, ${to.channels - 1}u);
      let tx = place % ${taps}u;
      four[${c}] = ${weight};
    }`);
  // Where the taps do not divide evenly among the phases, some rows have one too many. Its weight is zero.
  return `
    for (var item = thread; item < ${channelThreads * stretch * weightVectors}u; item += ${THREADS}u) {
      ${unflatten("item", { owner: channelThreads, d: stretch, vector: weightVectors })}
      ${atDepth(convolution, "done + d")}
      let first_channel = (tile_channel * ${channelThreads}u + owner) * ${channels}u;
      var four = vec4f();
      if (ty < ${taps}u) {${loads.join("")}
      }
      staged[${start}u + (d * ${channelThreads}u + owner) * ${weightVectors}u + vector] = four;
    }`;
}

function multiply({ footprint: { taps } }: WebgpuConvolution, layout: Layout, weightsStart: number): string {
  const { channels, channelThreads, links, lines, lineVectors, runStride, runVectors, weightVectors } =
    layout;
  const load = (name: string, count: number): string =>
    range(count).map((v) => `let ${name}${v} = staged[${name}_start + ${v}u];`).join(" ");
  const products = range(channels).flatMap((o) =>
    links.map((ofPoint, x) => {
      const terms = ofPoint.map(({ tap, input }) =>
        ` + ${component("w", o * taps + tap)} * ${component("x", input)}`
      );
      return `sum${o}_${x} = sum${o}_${x}${terms.join("")};`;
    })
  );
  return `
    let x_start = (d * ${lines}u + own_line) * ${lineVectors}u + own_run * ${runStride}u;
    let w_start = ${weightsStart}u + (d * ${channelThreads}u + own_channel) * ${weightVectors}u;
    ${load("x", runVectors)}
    ${load("w", weightVectors)}
    ${products.join("\n")}`;
}

/** The results go through shared memory, so that neighbouring threads store neighbouring points. */
function storeResults(convolution: WebgpuConvolution, layout: Layout): string {
  const { to, store } = convolution;
  const { run, channels, channelThreads, runs, lines } = layout;
  const width = runs * run;
  const toShared = range(channels).flatMap((o) =>
    range(run / 4).map((v) =>
      `staged[own_start + ${o * lines * width / 4 + v}u] = vec4f(${
        range(4).map((c) => `sum${o}_${4 * v + c}`)
      });`
    )
  );
  return `
    if (is_working) {
      let own_start = (own_channel * ${channels * lines}u + own_line) * ${width / 4}u + own_run * ${run / 4}u;
      ${toShared.join("\n")}
    }
    workgroupBarrier();
    for (var item = thread; item < ${channelThreads * channels * lines * width}u; item += ${THREADS}u) {
      ${unflatten("item", { local_o: channelThreads * channels, line: lines, local_x: width })}
      ${atLine(convolution, layout)}
      let o = tile_channel * ${channelThreads * channels}u + local_o;
      let x = tile_x * ${width}u + local_x;
      if (has_line && o < ${to.channels}u && x < ${to.points}u) {
        let p = y * ${to.points}u + x;
        let result = staged[item / 4u][item % 4u];
        ${store}
      }
    }`;
}

function layoutOf(convolution: WebgpuConvolution, tile: Tile): Layout {
  const { footprint: { taps, stride }, direction, to, members, cases } = convolution;
  const { run, channels, channelThreads } = tile;
  const reads = readsOfRun(convolution, run);
  const inputs = reads.flat().map(({ input }) => input);
  const firstInput = Math.min(...inputs);
  const runVectors = Math.ceil((Math.max(...inputs) - firstInput + 1) / 4);
  const runStride = (direction === "gather" ? run * stride : run / stride) / 4;
  const phase = phasesOf(convolution);
  const allRuns = Math.ceil(to.points / run);
  const allLines = cases * to.rows / phase;
  const runThreads = Math.floor(THREADS / channelThreads);
  const runs = evenPiece(allRuns, runThreads);
  const lines = evenPiece(allLines, Math.floor(runThreads / runs));
  return {
    ...tile,
    links: reads.map((ofPoint) => ofPoint.map(({ tap, input }) => ({ tap, input: input - firstInput }))),
    firstInput,
    runStride,
    runVectors,
    runs,
    lines,
    lineVectors: (runs - 1) * runStride + runVectors,
    weightVectors: Math.ceil(channels * taps / 4),
    tiles: {
      member: members,
      phase,
      tile_line: Math.ceil(allLines / lines),
      tile_x: Math.ceil(allRuns / runs),
      tile_channel: Math.ceil(to.channels / (channels * channelThreads)),
    },
  };
}

function chooseLayout(convolution: WebgpuConvolution, costs: DeviceCosts): Layout {
  const depth = depthOf(convolution);
  const tiles = [4, 8, 16].flatMap((run) =>
    [1, 2, 3, 4, 6, 8].flatMap((channels) =>
      [1, 2, 3, 4, 6, 8, 12, 16].map((channelThreads) => ({ run, channels, channelThreads }))
    )
  ).filter(({ run, channels, channelThreads }) =>
    run * channels <= costs.mostSums && channels * (channelThreads - 1) < convolution.to.channels
  );
  const layouts = tiles.map((tile) => layoutOf(convolution, tile)).filter(({ runStride }) =>
    Number.isInteger(runStride)
  );
  return cheapest(layouts, (layout) => {
    const { run, channels, channelThreads, links, lines, lineVectors, runVectors, weightVectors } = layout;
    const copied = (6 * lines * lineVectors + 5 * channelThreads * weightVectors) / THREADS;
    return {
      groups: Object.values(layout.tiles).reduce((total, count) => total * count),
      loads: depth * (runVectors + weightVectors + copied) + 2 * run * channels,
      products: depth * channels * links.flat().length,
    };
  }, costs);
}
