import { at } from "../../../runtime/kernels/affine_index.ts";
import { type Call, type CallList, moving } from "../../../runtime/kernels/calls.ts";
import { transferKernel } from "../../../runtime/kernels/case_tables.ts";
import type { Program } from "../../../runtime/kernels/program.ts";
import { scatterAddKernel, zeroKernel } from "../../../runtime/kernels/vector_loops.ts";
import { range } from "../../../runtime/support/arrays.ts";
import type { TrainerSpec } from "../engine.ts";
import { backwardKernels } from "./backward_kernels.ts";
import type { BatchNorm, StackSums } from "./batch_norm.ts";
import { activateKernel, convolveKernel, headKernel } from "./forward_kernels.ts";
import type { Geometry } from "./geometry.ts";
import { momentsKernel } from "./norm_kernels.ts";
import { residualKernels } from "./residual_kernels.ts";
import { CHANNEL_OVERRUN } from "./weight_gradient.ts";

export interface GraphInputs {
  spec: TrainerSpec;
  geometry: Geometry;
  /** For each layer: its norm, the address of its placed kernel, and its offset in the flat parameters. */
  layers: { norm?: BatchNorm; weights: number; offset: number }[];
  sums: StackSums[];
  /** For each thread, the address of its flat gradient. */
  gradients: number[];
}

/** Plans by unrolled step and by layer. Each works on the block whose store the running offset points at. */
export interface Passes {
  forward: CallList[][];
  backward: CallList[][];
}

export interface ThreadPlans {
  running: Passes;
  /** These also sum what batch statistics need, and correct the gradients for them. */
  batch: Passes;
  load: CallList;
  /** By the number of steps taken. */
  writeBack: CallList[];
  /** Runs once: turns the thread's sums into its flat gradient. */
  collect: CallList;
  lossSums: number;
}

export interface TrainingGraph {
  threads: ThreadPlans[];
  /** How far apart the blocks' stores lie. */
  stride: number;
  /** In block 0's store: its table of windows, and a vector that is 1 in the lanes that hold a case. */
  table: number;
  mask: number;
  lossSettings: number;
}

/** Lays out one unrolled update. A block keeps only raw layer outputs; activations are computed again going back. */
export function trainingGraph(
  program: Program,
  { spec, geometry, layers: placed, sums, gradients }: GraphInputs,
): TrainingGraph {
  const { tiling, stacks, layers } = geometry;
  const { lanes } = tiling;
  const last = layers.length - 1;
  const { history } = spec.system.network;
  const fields = spec.system.fields.length;
  const full = stacks[0].plane;
  const stateLength = fields * full.size;
  const pathLength = (history + spec.unroll) * stateLength;

  const table = program.allocate(tiling.cases);
  const mask = program.allocate(lanes);
  const path = program.allocate(pathLength);
  const pathGradient = program.allocate(pathLength);
  const allocateStacks = () =>
    stacks.map(({ channels, plane }, i) => i ? program.allocate(channels * plane.size) : 0);
  const values = range(spec.unroll).map((step) => allocateStacks().with(0, path + step * stateLength));
  const stackGradients = allocateStacks();
  const stride = program.sizeSince(table);
  program.allocate((geometry.blocks - 1) * stride);
  const state = (index: number, of = path) => moving(of + index * stateLength);

  const kernels = layers.map((layer) => ({
    activate: activateKernel(program, layer, { tiling, from: stacks[layer.source].plane, to: layer.padded }),
    convolve: convolveKernel(program, layer, layer.padded, stacks[layer.target].plane),
    moments: momentsKernel(program, stacks[layer.target].plane),
    ...backwardKernels(program, geometry, layer),
  }));
  const pack = transferKernel(program, "pack", tiling, full);
  const unpack = transferKernel(program, "unpack", tiling, full);
  const head = headKernel(program, geometry, spec.head, true);
  const headAdjoint = headKernel(program, geometry, spec.head, false);
  const zero = zeroKernel(program);
  const scatterAdd = scatterAddKernel(program);
  const loss = residualKernels(program, tiling, spec);
  const addState = program.kernel((k, source, target) =>
    k.loop(
      stateLength / lanes,
      (i) =>
        k.store(
          at(target, [i, lanes]),
          k.add(k.load(at(target, [i, lanes])), k.load(at(source, [i, lanes]))),
        ),
    )
  );

  const threads = gradients.map((gradient, thread): ThreadPlans => {
    const scratch = (sizes: number[]) => program.allocate(Math.max(...sizes));
    const activated = scratch(layers.map(({ inputs, padded }) => (inputs + CHANNEL_OVERRUN) * padded.size));
    const outputGradient = scratch(
      layers.map(({ outputs }, i) => (outputs + CHANNEL_OVERRUN) * kernels[i].plane.size),
    );
    const inputGradient = scratch(stacks.map(({ channels, plane }) => channels * plane.size));
    const weightSums = kernels.map(({ sumsSize }) => program.allocate(sumsSize));
    const residual = loss.forThread();

    const outputOf = (i: number, addresses: number[]) =>
      moving(addresses[layers[i].target] + layers[i].firstOutput * stacks[layers[i].target].plane.size);
    const activate = (step: number, i: number) =>
      kernels[i].activate(
        moving(values[step][layers[i].source]),
        activated,
        layers[i].inputs,
        placed[i].norm?.coefficients[step] ?? 0,
      );

    const forward = (step: number, i: number, batch: boolean): Call[] => {
      const { target, firstOutput, outputs } = layers[i];
      const output = outputOf(i, values[step]);
      const calls = [activate(step, i), kernels[i].convolve(activated, placed[i].weights, output)];
      if (i === last) calls.push(head(output, state(history + step), state(history + step - 1)));
      else if (batch) {
        calls.push(
          kernels[i].moments(output, sums[target].moments[thread] + 2 * firstOutput, outputs, moving(mask)),
        );
      }
      return calls;
    };

    const throughLoss = (step: number): Call[] => {
      const next = history + step;
      const nextGradient = state(next, pathGradient);
      const oldGradient = step > 0 ? state(next - 1, pathGradient) : undefined;
      return [
        ...residual.calls({
          old: state(next - 1),
          next: state(next),
          oldGradient,
          nextGradient,
          mask: moving(mask),
        }),
        ...oldGradient && spec.head.kind === "increment" ? [addState(nextGradient, oldGradient)] : [],
        headAdjoint(nextGradient, outputOf(last, stackGradients)),
      ];
    };

    const backward = (step: number, i: number, batch: boolean): Call[] => {
      const layer = layers[i];
      const own = kernels[i];
      const { norm, weights } = placed[i];
      const corrections = sums[layer.target].corrections + 2 * layer.firstOutput;
      const complete = batch && i < last ? own.correct : own.pad;
      const calls = [
        ...i === last ? throughLoss(step) : [],
        complete(
          outputOf(i, stackGradients),
          outputGradient,
          layer.outputs,
          outputOf(i, values[step]),
          corrections,
          moving(mask),
        ),
        activate(step, i),
        own.weightGradient(outputGradient, activated, weightSums[i]),
      ];
      if (norm) {
        const [source, sourceGradient] = [values[step], stackGradients].map((addresses) =>
          moving(addresses[layer.source])
        );
        return [
          ...calls,
          own.inputGradient(outputGradient, weights, inputGradient),
          own.normGradient(
            source,
            inputGradient,
            sourceGradient,
            layer.inputs,
            norm.coefficients[step],
            norm.gradientSums[thread],
          ),
        ];
      }
      // Only the states that the network made in this update need a gradient.
      const made = range(history).filter((slot) => step + slot >= history);
      return [
        ...calls,
        ...made.map((slot) =>
          own.inputGradient(
            outputGradient,
            weights + slot * fields * layer.area,
            state(step + slot, pathGradient),
          )
        ),
      ];
    };

    const plans = (calls: typeof forward, batch: boolean) =>
      range(spec.unroll).map((step) => layers.map((_, i) => program.callList(calls(step, i, batch))));
    const passes = (batch: boolean) => ({ forward: plans(forward, batch), backward: plans(backward, batch) });
    return {
      running: passes(false),
      batch: passes(true),
      load: program.callList([
        pack(state(0), moving(table), 0, history * fields),
        zero(state(history, pathGradient), spec.unroll * stateLength / lanes),
      ]),
      writeBack: range(spec.unroll + 1).map((steps) =>
        program.callList([unpack(state(steps), moving(table), 0, history * fields)])
      ),
      collect: program.callList(kernels.flatMap((own, i) => [
        scatterAdd(weightSums[i], gradient + placed[i].offset, own.sumIndices, own.weightIndices, own.links),
        zero(weightSums[i], own.sumsSize / lanes),
      ])),
      lossSums: residual.sums,
    };
  });
  return { threads, stride, table, mask, lossSettings: loss.settings };
}
