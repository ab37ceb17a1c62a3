// Runs a scheme's kernels: it shares blocks of cases among the threads, and turns steps into frames.
import { type Call, repeat } from "../runtime/kernels/calls.ts";
import { CaseTables } from "../runtime/kernels/case_tables.ts";
import { shares } from "../runtime/kernels/executable.ts";
import type { Program } from "../runtime/kernels/program.ts";
import { range } from "../runtime/support/arrays.ts";
import type { Rollout, RolloutSize } from "../systems/contender.ts";
import { stateSize, type System } from "../systems/system.ts";
import { type BlockFrames, frameWriter } from "./frame_writer.ts";
import type { BlockCalls, SchemeKernels } from "./scheme_kernels.ts";
import { type Cycle, cycleAfter } from "./stepping.ts";

export async function openCpuRollout(
  system: System,
  kernels: SchemeKernels,
  cycles: Cycle[],
  size: RolloutSize,
): Promise<Rollout> {
  const { program, tiling } = kernels;
  const frameSize = stateSize(system);
  const inputSize = system.fields.length * kernels.inputPoints ** system.dims;
  const tables = new CaseTables(program, tiling, { ...size, inputSize, frameSize, members: 1 });
  const writerForThread = frameWriter(system, kernels, cycles.map(({ frames }) => frames));

  const threads = shares(tables.blocksPerMember, program.target.threads).map(({ first, count }) => {
    const newBlock = kernels.forThread();
    const framesOf = writerForThread();
    return range(count).map((i) => {
      const table = tables.table(first + i);
      const block = newBlock();
      return {
        index: first + i,
        load: repeat(program.callList(block.load(table))),
        advance: blockAdvancer(program, block, framesOf(block, table), cycles, frameSize),
      };
    });
  });
  const executable = await program.start(threads.length);

  let startedBlocks = 0;
  let done = 0;
  const callsOf = (calls: (block: typeof threads[number][number]) => Call[]) =>
    threads.map((own) => own.filter(({ index }) => index < startedBlocks).flatMap(calls));
  // Making the lists takes as long as many steps of a small solver, and a timed run asks for the same ones again.
  const lists = new Map<string, Call[][]>();
  const run = (key: string, calls: Parameters<typeof callsOf>[0]) => {
    if (lists.size > MOST_KEPT_LISTS) lists.clear();
    if (!lists.has(key)) lists.set(key, callsOf(calls));
    executable.run(lists.get(key)!);
  };
  return {
    // deno-lint-ignore require-await
    async start(initial) {
      const blocks = tables.load(executable, kernels.prepare(initial)).length;
      if (blocks !== startedBlocks) lists.clear();
      startedBlocks = blocks;
      done = 0;
      run("load", ({ load }) => [load]);
    },
    // deno-lint-ignore require-await
    async advance(frames) {
      const output = tables.aim(executable, frames);
      const { index, phase, left } = cycleAfter(cycles, done);
      const position = left === Infinity && done >= firstFrameOf(cycles, index) + 1
        ? `${phase}`
        : `at ${done}`;
      run(`${frames} ${position}`, ({ advance }) => advance(done, frames));
      done += frames;
      return output;
    },
    close: () => executable.close(),
  };
}

const MOST_KEPT_LISTS = 64;

function firstFrameOf(cycles: Cycle[], index: number): number {
  return cycles.slice(0, index).reduce((total, { frames, repeats }) => total + frames * repeats, 0);
}

/** Stores one block's call lists. The result gives the calls for the `frames` that follow the first `done`. */
function blockAdvancer(
  program: Program,
  block: BlockCalls,
  output: BlockFrames,
  cycles: Cycle[],
  frameSize: number,
): (done: number, frames: number) => Call[] {
  const plans = cycles.map(({ steps, frames }, index) => {
    const stepping = steps.flatMap(({ length, count }) => {
      const step = block.stepOf?.(length) ?? block.step;
      return count === 1 ? step : [repeat(program.callList(step), count)];
    });
    if (frames === 1) return { whole: program.callList([...stepping, ...output.write]) };
    const toEnd = [...stepping, ...output.keepEnd()];
    return {
      // A cycle of several frames leaves its end as the next one's start, and any other cycle does not.
      prelude: cycles[index - 1]?.frames > 1 ? undefined : program.callList(output.keepStart()),
      toEnd: program.callList(toEnd),
      whole: program.callList([...toEnd, output.interpolate(frames, 0, frames)]),
    };
  });

  return (done, wanted) => {
    const calls: Call[] = [];
    for (let written = 0; written < wanted;) {
      const { index, phase, left } = cycleAfter(cycles, done + written);
      const { frames } = cycles[index];
      const { prelude, toEnd, whole } = plans[index];
      if (prelude && done + written === firstFrameOf(cycles, index)) calls.push(repeat(prelude));
      const wholeCycles = phase > 0 ? 0 : Math.floor(Math.min(left, wanted - written) / frames);
      if (wholeCycles > 0) {
        calls.push(repeat(whole, wholeCycles, written * frameSize, frames * frameSize));
        written += wholeCycles * frames;
        continue;
      }
      const count = Math.min(frames - phase, wanted - written);
      if (phase === 0) calls.push(repeat(toEnd!));
      calls.push(output.interpolate(frames, phase, count, written));
      written += count;
    }
    return calls;
  };
}
