// Runs a scheme's kernels: it shares blocks of cases among the threads, and turns steps into frames.
import { type Call, repeat } from "../runtime/kernels/calls.ts";
import { CaseTables } from "../runtime/kernels/case_tables.ts";
import { shares } from "../runtime/kernels/executable.ts";
import type { Program } from "../runtime/kernels/program.ts";
import { range } from "../runtime/support/arrays.ts";
import type { Rollout, RolloutSize } from "../systems/contender.ts";
import { gridSize } from "../systems/grid.ts";
import { stateSize, type System } from "../systems/system.ts";
import { type BlockFrames, frameWriter } from "./frame_writer.ts";
import { movingFrame } from "./moving_frame.ts";
import type { BlockCalls, SchemeKernels } from "./scheme_kernels.ts";
import { type Cycle, cycleAfter } from "./stepping.ts";

/** Making the lists of calls takes as long as many steps of a small solver, so a few are kept. */
const MOST_KEPT_LISTS = 64;

export async function openCpuRollout(
  system: System,
  kernels: SchemeKernels,
  { cycles, movesWithMean }: { cycles: Cycle[]; movesWithMean: boolean },
  size: RolloutSize,
): Promise<Rollout> {
  const { program, tiling, sampling } = kernels;
  const frameSize = stateSize(system);
  const inputSize = system.fields.length * gridSize(system, kernels.inputPoints);
  const tables = new CaseTables(program, tiling, { ...size, inputSize, frameSize, members: 1, sampling });
  const writerForThread = frameWriter(system, kernels, cycles.map(({ frames }) => frames));
  const frame = movesWithMean ? movingFrame(system, kernels, size) : undefined;

  const threads = shares(tables.blocksPerMember, program.target.threads).map(({ first, count }): Thread => {
    const newBlock = kernels.forThread();
    const framesOf = writerForThread();
    const blocks = range(count).map((i) => {
      const table = tables.table(first + i);
      const block = newBlock();
      return {
        load: repeat(program.callList(block.load(table))),
        advance: blockAdvancer(program, block, framesOf(block, table), cycles, frameSize),
      };
    });
    const firstCase = first * tiling.cases;
    const moving = frame?.forThread(firstCase, tables.table(first));
    const blocksOf = (cases: number) => blocks.slice(0, Math.ceil(cases / tiling.cases));
    return {
      casesOf: (started) => Math.min(started - firstCase, count * tiling.cases),
      load: (cases) => [...moving ? [moving.enter(cases)] : [], ...blocksOf(cases).map(({ load }) => load)],
      advance: (cases, done, frames) => [
        ...blocksOf(cases).flatMap(({ advance }) => advance(done, frames)),
        ...moving?.leave(cases, frames) ?? [],
      ],
    };
  });
  const executable = await program.start(threads.length);

  let started = 0;
  let done = 0;
  const lists = new Map<string, Call[][]>();
  const run = (key: string, callsOf: (thread: Thread, cases: number) => Call[]) => {
    if (!lists.has(key)) {
      if (lists.size === MOST_KEPT_LISTS) lists.clear();
      const busy = threads.filter(({ casesOf }) => casesOf(started) > 0);
      lists.set(key, busy.map((thread) => callsOf(thread, thread.casesOf(started))));
    }
    executable.run(lists.get(key)!);
  };
  const lastCycleStart = firstFrameOf(cycles, cycles.length - 1);
  return {
    // deno-lint-ignore require-await
    async start(initial) {
      tables.load(executable, kernels.prepare(initial));
      frame?.measure(executable, initial);
      if (initial.length !== started * frameSize) lists.clear();
      started = initial.length / frameSize;
      done = 0;
      run("load", (thread, cases) => thread.load(cases));
    },
    // deno-lint-ignore require-await
    async advance(frames) {
      const output = tables.aim(executable, frames);
      frame?.aim(executable, done, frames);
      // Once the last cycle is under way, only the place within it matters.
      const place = done > lastCycleStart ? `phase ${cycleAfter(cycles, done).phase}` : done;
      run(`${frames} from ${place}`, (thread, cases) => thread.advance(cases, done, frames));
      done += frames;
      return output;
    },
    close: () => executable.close(),
  };
}

/** The calls of one thread, for its first `cases`. */
interface Thread {
  /** How many of the cases that were started are its own, if that is positive. */
  casesOf(started: number): number;
  load(cases: number): Call[];
  advance(cases: number, done: number, frames: number): Call[];
}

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
