import { type Call, moving, repeat } from "../../../runtime/kernels/calls.ts";
import { CaseTables, transferKernel } from "../../../runtime/kernels/case_tables.ts";
import type { CpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { shares } from "../../../runtime/kernels/executable.ts";
import { Program } from "../../../runtime/kernels/program.ts";
import { copyKernel } from "../../../runtime/kernels/vector_loops.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { Rollout, RolloutSize } from "../../../systems/contender.ts";
import { forwardFlops, type Network, stateSizeOf, type Weights } from "../../networks/network.ts";
import { type MemoryPlan, planMemory } from "./memory_plan.ts";
import { rolloutLayers } from "./rollout_layers.ts";
import { sampleKernel, withSampledWindow } from "./sampled_window.ts";

/** Below this much work a step, a thread's share takes less time than meeting the others after each layer. */
const FLOPS_WORTH_A_THREAD = 3e6;

/**
 * With enough blocks, each thread takes its own through all the frames, and the threads meet only at the end. With
 * fewer blocks than threads, each block is cut into strips, and the threads meet after every layer.
 */
export async function openCpuRollout(
  target: CpuTarget,
  onFrames: Network,
  members: Weights[],
  size: RolloutSize,
): Promise<Rollout> {
  const { network, sampling } = withSampledWindow(onFrames);
  const { history, fields } = network;
  const program = new Program(target, 4);
  const plan = planMemory(network, program.format, size.cases, Math.ceil(target.threads / members.length));
  const { tiling } = plan;
  const blocks = plan.blocks * members.length;
  const strips = stripsFor(network, plan, target.threads / blocks);
  // A team is the threads that share a workspace: one for each strip.
  const blocksOfTeam = shares(blocks, target.threads).map(({ first, count }) =>
    range(count).map((i) => first + i)
  );
  const frameSize = stateSizeOf(onFrames);
  const tables = new CaseTables(program, tiling, {
    ...size,
    inputSize: stateSizeOf(network),
    sampling,
    frameSize,
    members: members.length,
  });

  const stateLength = plan.window.size / history;
  const stateVectors = stateLength / tiling.lanes;
  const windows = range(blocks).map(() => program.allocate(plan.window.size));
  const workspaces = blocksOfTeam.map(rolloutLayers(program, plan, members, strips));
  const pack = transferKernel(program, "pack", tiling, plan.window.plane);
  const unpack = transferKernel(program, "unpack", tiling, plan.output.plane);
  const copy = copyKernel(program);
  const keep = sampling ? sampleKernel(program, plan, sampling) : copy;

  // For each block, the stages of one step, each with a list of calls for each thread of the team.
  const steps = blocksOfTeam.flatMap((own, team) =>
    own.map((block) => {
      const window = windows[block];
      const { output, calls } = workspaces[team];
      const endStep = [
        ...history > 1
          ? [copy({ source: window + stateLength, target: window, vectors: (history - 1) * stateVectors })]
          : [],
        keep({ source: output, target: window + (history - 1) * stateLength, vectors: stateVectors }),
        unpack({ planes: output, cases: tables.table(block), offset: moving(0), channels: fields }),
      ];
      const stages = joinLoneLists([...calls(Math.floor(block / plan.blocks), window), [endStep]]);
      return stages.map((lists) => lists.map((list) => program.callList(list)));
    })
  );
  const fillWindows = windows.map((window, block) =>
    range(history).map((i) =>
      pack({ planes: window + i * stateLength, cases: tables.table(block), offset: 0, channels: fields })
    )
  );
  const executable = await program.start<Float32Array>(blocksOfTeam.length * strips);

  let started: number[][] = [];
  return {
    // deno-lint-ignore require-await
    async start(initial) {
      const loaded = new Set(tables.load(executable, initial));
      started = blocksOfTeam.map((own) => own.filter((block) => loaded.has(block)));
      executable.run(started.map((own) => own.flatMap((block) => fillWindows[block])));
    },
    // deno-lint-ignore require-await
    async advance(frames) {
      const output = tables.aim(executable, frames);
      if (strips === 1) {
        executable.run(
          started.map((own) => own.map((block) => repeat(steps[block][0][0], frames, 0, frameSize))),
        );
        return output;
      }
      for (let frame = 0; frame < frames; frame++) {
        for (let stage = 0; stage < steps[0].length; stage++) {
          const lists: Call[][] = [];
          for (const stages of steps) {
            for (const list of stages[stage]) lists.push([repeat(list, 1, frame * frameSize)]);
          }
          executable.run(lists);
        }
      }
      return output;
    },
    close: () => executable.close(),
  };
}

/** The most strips that divide every grid evenly, and that each have enough work. */
function stripsFor(
  network: Network,
  { tiling, output, hidden }: MemoryPlan,
  threadsForABlock: number,
): number {
  const extent = Math.min(
    ...[output, ...hidden].map(({ plane }) => network.dims === 1 ? plane.width : plane.height),
  );
  const most = Math.min(threadsForABlock, forwardFlops(network) * tiling.cases / FLOPS_WORTH_A_THREAD);
  return range(extent + 1).findLast((count) => count <= most && extent % count === 0) ?? 1;
}

/** Neighbouring stages that one thread runs alone need no meeting between them. */
function joinLoneLists(stages: Call[][][]): Call[][][] {
  const joined: Call[][][] = [];
  for (const lists of stages) {
    const before = joined.at(-1);
    if (before?.length === 1 && lists.length === 1) before[0] = [...before[0], ...lists[0]];
    else joined.push(lists);
  }
  return joined;
}
