import { type Call, moving, repeat } from "../../../runtime/kernels/calls.ts";
import { CaseTables, transferKernel } from "../../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { shares } from "../../../runtime/kernels/executable.ts";
import { Program } from "../../../runtime/kernels/program.ts";
import { copyKernel } from "../../../runtime/kernels/vector_loops.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { Rollout, RolloutSize } from "../../../systems/contender.ts";
import { stateSize, type System } from "../../../systems/system.ts";
import { forwardFlops, type Head, type Weights } from "../../networks/network.ts";
import { headKernel } from "./forward_kernels.ts";
import { type Geometry, geometryOf } from "./geometry.ts";
import { inferenceLayers } from "./inference_layers.ts";

/** Below this much work a step, a thread's share takes less time than meeting the others after each layer. */
const FLOPS_WORTH_A_THREAD = 3e6;

/** With fewer blocks than threads, each block's tile is cut into this many strips along its first axis. */
function stripsFor(system: System, { tiling, stacks }: Geometry, spareThreads: number): number {
  const extent = Math.min(...stacks.map(({ plane }) => system.dims === 1 ? plane.width : plane.height));
  const most = Math.min(spareThreads, forwardFlops(system) * tiling.cases / FLOPS_WORTH_A_THREAD);
  return range(extent + 1).findLast((count) => count <= most && extent % count === 0) ?? 1;
}

export async function openCpuRollout(
  target: CpuTarget,
  system: System,
  head: Head,
  members: Weights[],
  size: RolloutSize,
): Promise<Rollout> {
  const program = new Program(target, 4);
  const { lanes } = program.format;
  const geometry = geometryOf(system, program.format, size.cases, Math.ceil(target.threads / members.length));
  const { tiling, stacks, layers } = geometry;
  const blocks = geometry.blocks * members.length;
  const strips = stripsFor(system, geometry, target.threads / blocks);
  const teams = Math.min(blocks, target.threads);
  const fields = system.fields.length;
  const frameSize = stateSize(system);
  const tables = new CaseTables(program, tiling, {
    ...size,
    inputSize: frameSize,
    frameSize,
    members: members.length,
  });

  const full = stacks[0].plane;
  const stateLength = fields * full.size;
  const windowLength = stacks[0].channels * full.size;
  const windows = range(blocks).map(() => program.allocate(windowLength));
  const workspaces = range(teams).map(inferenceLayers(program, geometry, members, strips));
  const pack = transferKernel(program, "pack", tiling, full);
  const unpack = transferKernel(program, "unpack", tiling, full);
  const copy = copyKernel(program);
  const applyHead = headKernel(program, geometry, head, true);

  const layerCalls = (block: number, team: number, layer: number, strip: number): Call[] =>
    workspaces[team].calls(Math.floor(block / geometry.blocks), windows[block], layer, strip);
  const closingCalls = (block: number, team: number): Call[] => {
    const newest = windows[block] + windowLength - stateLength;
    return [
      ...windowLength > stateLength
        ? [copy(windows[block] + stateLength, windows[block], (windowLength - stateLength) / lanes)]
        : [],
      applyHead(workspaces[team].output, newest, newest),
      unpack(newest, tables.table(block), moving(0), fields),
    ];
  };

  const teamBlocks = shares(blocks, teams).map(({ first, count }) => range(count).map((i) => first + i));
  const steps = strips > 1 ? [] : teamBlocks.flatMap((own, team) =>
    own.map((block) =>
      program.callList([
        ...layers.flatMap((_, i) => layerCalls(block, team, i, 0)),
        ...closingCalls(block, team),
      ])
    )
  );
  const stripStages = strips === 1
    ? []
    : layers.map((_, i) =>
      range(blocks).flatMap((block) =>
        range(strips).map((strip) => [repeat(program.callList(layerCalls(block, block, i, strip)))])
      )
    );
  const closings = strips === 1
    ? []
    : range(blocks).map((block) => program.callList(closingCalls(block, block)));
  const executable = await program.start<Float32Array>(teams * strips);

  let active: number[][] = [];
  return {
    // deno-lint-ignore require-await
    async start(initial) {
      const loaded = new Set(tables.load(executable, initial));
      active = teamBlocks.map((own) => own.filter((block) => loaded.has(block)));
      const fillWindow = (block: number) =>
        range(system.network.history).map((i) =>
          pack(windows[block] + i * stateLength, tables.table(block), 0, fields)
        );
      executable.run(active.map((own) => own.flatMap(fillWindow)));
    },
    // deno-lint-ignore require-await
    async advance(frames) {
      const output = tables.aim(executable, frames);
      if (strips === 1) {
        executable.run(active.map((own) => own.map((block) => repeat(steps[block], frames, 0, frameSize))));
      }
      for (let frame = 0; strips > 1 && frame < frames; frame++) {
        for (const stage of stripStages) executable.run(stage);
        executable.run([closings.map((closing) => repeat(closing, 1, frame * frameSize))]);
      }
      return output;
    },
    close: () => executable.close(),
  };
}
