import { forEachOf } from "../../runtime/devices/webgpu/tasks/task.ts";
import { at } from "../../runtime/kernels/affine_index.ts";
import { shifted } from "../../runtime/kernels/calls.ts";
import { planeOf } from "../../runtime/kernels/tiling.ts";
import { memoised } from "../../runtime/support/arrays.ts";
import { ACTIVATION_NAMES, type ActivationName, ACTIVATIONS } from "./activation_functions.ts";
import { type NodeOf, onlyInput, type Operation, valuesIn } from "./operation.ts";

export interface ActivationNode extends NodeOf<"activation"> {
  kind: ActivationName;
}

const FORWARD = { source: "address", target: "address", vectors: "integer" } as const;
const BACKWARD = { values: "address", incoming: "address", outgoing: "address", vectors: "integer" } as const;

/** y = f(x), for each number alone. */
export const activation: Operation<ActivationNode> = {
  settings: { kind: ACTIVATION_NAMES },

  shape: (_, inputs) => onlyInput("pointwise activation", inputs),

  flops: ({ kind, outputShape }) => ACTIVATIONS[kind].flops * valuesIn(outputShape),

  cpu({ kind, outputShape }, { program, tiling }) {
    const f = ACTIVATIONS[kind];
    const channelSize = planeOf(tiling, outputShape.points).size;
    const vectorsIn = (channels: number): number => channels * channelSize / tiling.lanes;
    const forward = program.kernel(FORWARD, (k, { source, target, vectors }) =>
      k.loop(vectors, (i) => {
        const offset = at([i, k.lanes]);
        k.store(at(target, offset), f.value(k, k.load(at(source, offset))));
      }));
    const backward = memoised((adds: boolean) =>
      program.kernel(BACKWARD, (k, { values, incoming, outgoing, vectors }) =>
        k.loop(vectors, (i) => {
          const offset = at([i, k.lanes]);
          const target = at(outgoing, offset);
          const gradient = f.backward(k, k.load(at(values, offset)), k.load(at(incoming, offset)));
          k.store(target, adds ? k.add(k.load(target), gradient) : gradient);
        }))
    );
    return {
      forward: ({ inputs: [source], output }) => [
        forward({ source, target: output, vectors: vectorsIn(outputShape.channels) }),
      ],
      backward: ({ inputs: [x], outputGradient, inputGradients: [targets] }) =>
        targets.map(({ firstChannel, channels, address, adds }) =>
          backward(adds)({
            values: shifted(x, firstChannel * channelSize),
            incoming: shifted(outputGradient, firstChannel * channelSize),
            outgoing: address,
            vectors: vectorsIn(channels),
          })
        ),
    };
  },

  webgpu({ kind }, { cases, inputs: [input], output }) {
    const f = ACTIVATIONS[kind];
    const each = (
      code: string,
    ) => [[forEachOf({ n: cases, j: output.length }, `let x = ${input.at("n", "j")}; ${code}`)]];
    return {
      forward: each(`${output.at("n", "j")} = ${f.wgsl("x")};`),
      backward: ({ outputGradient: g, inputGradients: [ofX] }) =>
        each(`${ofX!.at("n", "j")} += ${f.wgslSlope("x")} * ${g.at("n", "j")};`),
    };
  },

  tensorflow: ({ kind }, { tf, inputs: [x] }) => ACTIVATIONS[kind].tensorflow(tf, x),

  onnx: ({ kind }, { graph, inputs: [x] }) => ACTIVATIONS[kind].onnx(graph, x),
};
