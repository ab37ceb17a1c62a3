import { type Call, type CallList, repeat } from "../../../runtime/kernels/calls.ts";
import { type Executable, shares } from "../../../runtime/kernels/executable.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { TrainingMemory } from "./layer_calls.ts";
import type { ThreadCalls, UpdateCalls } from "./update_calls.ts";

/** Work for the threads on each of their blocks, or a meeting at which the main thread combines their sums. */
type Task = { onBlocks(calls: ThreadCalls): CallList[] } | { meeting(): void };

/** The tasks from one meeting to the next. */
interface Stage {
  /** One for each thread. */
  lists: Call[][];
  meeting?(): void;
}

/** Takes the blocks forward through some steps and, if asked, their gradients back again. */
export type Unroll = (steps: number, batchStatistics: boolean, backward: boolean) => void;

export function unroller(
  executable: Executable<Float32Array>,
  { plan, store, statistics }: TrainingMemory,
  { prepare, threads }: UpdateCalls,
  takesTargets: boolean,
): Unroll {
  const { numbers } = executable;
  const norms = plan.layers.map((planned) => statistics.norms.get(planned));
  const blocksOfThread = shares(plan.blocks, threads.length).map(({ first, count }) =>
    range(count).map((i) => first + i)
  );

  function tasksOf(steps: number, batchStatistics: boolean, backward: boolean): Task[] {
    const passesOf = (calls: ThreadCalls) =>
      batchStatistics ? calls.withBatchStatistics : calls.withRunningStatistics;
    // Batch statistics span all the blocks, so the threads meet at every norm. Running ones need no meeting.
    const ifByBatch = (meeting?: () => void): Task[] => batchStatistics && meeting ? [{ meeting }] : [];
    const ifByRunning = (meeting: () => void): Task[] => batchStatistics ? [] : [{ meeting }];
    const clearSums = ifByBatch(statistics.norms.size > 0 ? () => statistics.clearSums(numbers) : undefined);

    const forward: Task[] = [
      ...ifByRunning(() => norms.forEach((norm) => norm?.useRunningStatistics(numbers, steps))),
      { onBlocks: ({ load, loadTargets }) => backward && takesTargets ? [load, loadTargets[steps]] : [load] },
      ...range(steps).flatMap((step): Task[] => [
        ...norms.flatMap((norm, layer): Task[] => [
          ...ifByBatch(norm && (() => norm.useBatchStatistics(numbers, step))),
          { onBlocks: (calls) => [passesOf(calls).forward[step][layer]] },
        ]),
        { onBlocks: ({ writeBack }) => step === steps - 1 ? [writeBack[steps]] : [] },
        ...clearSums,
      ]),
    ];
    if (!backward) return forward;
    return [
      ...forward,
      ...range(steps).reverse().flatMap((step): Task[] => [
        ...[...norms.entries()].reverse().flatMap(([layer, norm]): Task[] => [
          { onBlocks: (calls) => [passesOf(calls).backward[step][layer]] },
          ...ifByBatch(norm && (() => norm.collectGradients(numbers, step, true))),
        ]),
        ...clearSums,
      ]),
      ...ifByRunning(() => norms.forEach((norm) => norm?.collectGradients(numbers, 0, false))),
    ];
  }

  /** Each thread takes one block through a whole stage before the next block, so that it stays in the cache. */
  function stagesOf(tasks: Task[], backward: boolean): Stage[] {
    const stages: Stage[] = [];
    let pending: ((calls: ThreadCalls) => CallList[])[] = [];
    const endStage = (meeting?: () => void): void => {
      const lists = threads.map((calls, thread) =>
        blocksOfThread[thread].flatMap((block) =>
          pending.flatMap((onBlocks) => onBlocks(calls)).map((list) => repeat(list, 1, block * store.stride))
        )
      );
      stages.push({ lists, meeting });
      pending = [];
    };
    for (const task of tasks) {
      if ("meeting" in task) endStage(task.meeting);
      else pending.push(task.onBlocks);
    }
    if (pending.length > 0) endStage();
    const last = stages.findLast(({ lists }) => lists[0].length > 0)!;
    if (backward) last.lists.forEach((list, thread) => list.push(repeat(threads[thread].finish)));
    return [{ lists: [prepare] }, ...stages];
  }

  const known = new Map<number, Stage[]>();
  return (steps, batchStatistics, backward) => {
    // A number is a cheaper key than text, and this runs for every update.
    const key = 4 * steps + 2 * Number(batchStatistics) + Number(backward);
    if (!known.has(key)) known.set(key, stagesOf(tasksOf(steps, batchStatistics, backward), backward));
    for (const { lists, meeting } of known.get(key)!) {
      executable.run(lists);
      meeting?.();
    }
  };
}
