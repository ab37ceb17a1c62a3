// The convolution of webgpu_staged.ts for a software GPU. Each thread reads all that its run needs from mirrors.
import { storeBlock } from "../../../runtime/devices/webgpu/tasks/mirrored_product.ts";
import { fromMirrors } from "../../../runtime/devices/webgpu/tasks/mirrors.ts";
import { forEachOf, type Task, THREADS } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { cheapest, type DeviceCosts } from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import { product, range } from "../../../runtime/support/arrays.ts";
import { atDepth, depthOf, inputRow, phasesOf, readsOfRun, type WebgpuConvolution } from "./webgpu_taps.ts";

/** A read from a mirror, in multiply-adds. */
const FETCH_COST = 15;
/** The threads that run as one. Those beyond the last such set cost nothing. */
const LANES = 8;

export function mirroredConvolution(convolution: WebgpuConvolution, costs: DeviceCosts): Task {
  const { footprint: { taps, stride }, direction, from, to, members, cases, input, weight, store } =
    convolution;
  const depth = depthOf(convolution);
  const candidates = [2, 4, 6, 8, 12, 16].flatMap((run) =>
    range(8).map((i) => i + 1).filter((channels) => run * channels <= costs.mostSums).map((channels) => {
      const reads = readsOfRun(convolution, run);
      const offsets = [...new Set(reads.flat().map(({ input }) => input))];
      const blocks = {
        block: Math.ceil(to.channels / channels),
        y: to.rows,
        own_run: Math.ceil(to.points / run),
      };
      return { run, channels, reads, offsets, sides: { n: members * cases, ...blocks } };
    })
  );
  const { run, channels, reads, offsets, sides } = cheapest(
    candidates,
    ({ run, channels, reads, offsets, sides }) => {
      const threads = product(Object.values(sides));
      const ofDepth = FETCH_COST * (offsets.length + channels * taps + 2) +
        channels * (reads.flat().length + run);
      return {
        groups: Math.max(Math.ceil(threads / LANES), Math.min(threads, THREADS) / LANES * costs.groupsAtOnce),
        loads: run * channels,
        products: depth * ofDepth,
      };
    },
    costs,
  );

  const sums = range(channels).map((o) => range(run).map((x) => `sum${o}_${x}`));
  const inputs = offsets.map((offset, j) => `
    var x${j}: f32;
    { let p = row_start + (first_input + ${
    taps * from.points + offset
  }u) % ${from.points}u; ${input.code} x${j} = value; }`);
  const ofChannels = sums.map((ofRun, o) => {
    const weights = range(taps).map((tap) =>
      `var w${tap}: f32; { let tx = ${tap}u; w${tap} = select(0.0, ${weight}, has_tap); }`
    );
    const products = ofRun.map((name, x) =>
      `${name} = ${name}${
        reads[x].map(({ tap, input }) => ` + w${tap} * x${offsets.indexOf(input)}`).join("")
      };`
    );
    return `
      {
        let o = min(block * ${channels}u + ${o}u, ${to.channels - 1}u);
        ${weights.join("\n")}
        ${products.join("\n")}
      }`;
  });
  return forEachOf(
    sides,
    `
    let member = n / ${cases}u;
    let phase = y % ${phasesOf(convolution)}u;
    let first_input = own_run * ${direction === "gather" ? run * stride : run / stride}u;
    ${sums.flat().map((name) => `var ${name} = 0.0;`).join(" ")}
    for (var d = 0u; d < ${depth}u; d++) {
      ${atDepth(convolution, "d")}
      let has_tap = ty < ${taps}u;
      let row_start = ${inputRow(convolution)} * ${from.points}u;
      ${fromMirrors([input.first ?? "", ...inputs, ...ofChannels].join(""))}
    }
    ${
      storeBlock(sums, (x) => `
      let o = block * ${channels}u + turn;
      let x = own_run * ${run}u + ${x}u;
      let p = y * ${to.points}u + x;
      if (o < ${to.channels}u && x < ${to.points}u) { ${store} }`)
    }`,
  );
}
