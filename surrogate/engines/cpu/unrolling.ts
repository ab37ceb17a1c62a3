import { type Call, type CallList, repeat } from "../../../runtime/kernels/calls.ts";
import { type Executable, shares } from "../../../runtime/kernels/executable.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { BatchNorm, StackSums } from "./batch_norm.ts";
import type { ThreadPlans, TrainingGraph } from "./training_graph.ts";

/** Work for every thread, and then what the main thread does with the result. */
type Stage = { lists: Call[][]; after?: () => void };

/** Takes the blocks forward through some steps and, if asked, their gradients back again. */
export type Unroll = (steps: number, batchStatistics: boolean, backward: boolean) => void;

export function unroller(
  executable: Executable<Float32Array>,
  graph: TrainingGraph,
  blocks: number,
  norms: (BatchNorm | undefined)[],
  sums: StackSums[],
): Unroll {
  const { numbers } = executable;
  const { threads, stride } = graph;
  const owned = shares(blocks, threads.length);
  const layers = range(norms.length);

  /** Each thread takes one block through all the plans before the next, so that it stays in the cache. */
  const lists = (plansOf: (plans: ThreadPlans) => CallList[], collects = false): Call[][] =>
    threads.map((plans, thread) => [
      ...range(owned[thread].count).flatMap((i) =>
        plansOf(plans).map((plan) => repeat(plan, 1, (owned[thread].first + i) * stride))
      ),
      ...collects ? [repeat(plans.collect)] : [],
    ]);

  const withRunningStatistics = (steps: number, backward: boolean): Stage[] => [
    { lists: [], after: () => norms.forEach((norm) => norm?.useRunningStatistics(numbers, steps)) },
    {
      lists: lists(({ load, running, writeBack }) => [
        load,
        ...running.forward.slice(0, steps).flat(),
        writeBack[steps],
        ...backward ? running.backward.slice(0, steps).flat().reverse() : [],
      ], backward),
      after: () => backward && norms.forEach((norm) => norm?.collectGradients(numbers, 0, false)),
    },
  ];

  // Statistics span the batch, so the threads meet after every layer.
  const withBatchStatistics = (steps: number, backward: boolean): Stage[] => {
    const order = range(steps).flatMap((step) => layers.map((layer) => ({ step, layer })));
    const clear = () => sums.forEach((stack) => stack.clear(numbers));
    const forwardStages = order.map(({ step, layer }, i): Stage => ({
      lists: lists(({ load, batch, writeBack }) => [
        ...i === 0 ? [load] : [],
        batch.forward[step][layer],
        ...i === order.length - 1 ? [writeBack[steps]] : [],
      ]),
      after: layer === layers.at(-1) ? clear : () => norms[layer + 1]!.useBatchStatistics(numbers, step),
    }));
    const backwardStages = order.map(({ step, layer }, i): Stage => ({
      lists: lists(({ batch }) => [batch.backward[step][layer]], i === 0),
      after: layer === 0 ? clear : () => norms[layer]!.collectGradients(numbers, step, true),
    }));
    return backward ? [...forwardStages, ...backwardStages.reverse()] : forwardStages;
  };

  const known = new Map<number, Stage[]>();
  return (steps, batchStatistics, backward) => {
    const key = 4 * steps + 2 * Number(batchStatistics) + Number(backward);
    if (!known.has(key)) {
      known.set(key, (batchStatistics ? withBatchStatistics : withRunningStatistics)(steps, backward));
    }
    for (const stage of known.get(key)!) {
      executable.run(stage.lists);
      stage.after?.();
    }
  };
}
