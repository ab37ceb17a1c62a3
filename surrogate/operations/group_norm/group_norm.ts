import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { Optional } from "../../../runtime/support/rules.ts";
import { ACTIVATION_NAMES, type ActivationName, ACTIVATIONS } from "../activation_functions.ts";
import { NORM_EPSILON } from "../batch_norm.ts";
import { type NodeOf, onlyInput, type Operation, valuesIn } from "../operation.ts";
import type { Tensorflow } from "../tensorflow_interface.ts";
import { groupNormKernels } from "./kernels.ts";
import { webgpuGroupNorm } from "./webgpu_kernels.ts";

export interface GroupNormNode extends NodeOf<"groupNorm"> {
  /** It comes after the norm. */
  activation?: ActivationName;
}

/**
 * y[c] = f(scale[c] · n[c] + shift[c]), with n = (x − mean) / √(var + ε). There is one group, so the mean and the
 * variance span all of one case's channels and points. No case sees another, and training and rollouts are alike.
 */
export const groupNorm: Operation<GroupNormNode> = {
  settings: { activation: new Optional(ACTIVATION_NAMES) },

  shape: (_, inputs) => onlyInput("group norm", inputs),

  tensors: ({ outputShape: { channels } }) => [
    { name: "scale", shape: [channels], learnable: true, initial: 1 },
    { name: "shift", shape: [channels], learnable: true, initial: 0 },
  ],

  flops: ({ activation, outputShape }) =>
    (7 + (activation ? ACTIVATIONS[activation].flops : 0)) * valuesIn(outputShape),

  cpu: groupNormKernels,

  webgpu: webgpuGroupNorm,

  tensorflow({ activation }, { tf, inputs: [x], tensor }) {
    const y = tf.add<Field>(tf.mul(normalised(tf, x), tensor("scale")), tensor("shift"));
    return activation ? ACTIVATIONS[activation].tensorflow(tf, y) : y;
  },

  onnx({ activation, dims }, { graph, inputs: [x], tensor }) {
    const axes = range(dims + 1).map((axis) => axis + 1);
    const meanOf = (value: string): string => graph.node("ReduceMean", [value], { axes });
    const channelShape = graph.constant(BigInt64Array.of(-1n, ...range(dims).map(() => 1n)));
    const byChannel = (part: string): string => graph.node("Reshape", [tensor(part), channelShape]);
    const centred = graph.node("Sub", [x, meanOf(x)]);
    const variance = meanOf(graph.node("Mul", [centred, centred]));
    const epsilon = graph.constant(Float32Array.of(NORM_EPSILON));
    const n = graph.node("Div", [centred, graph.node("Sqrt", [graph.node("Add", [variance, epsilon])])]);
    const y = graph.node("Add", [graph.node("Mul", [n, byChannel("scale")]), byChannel("shift")]);
    return activation ? ACTIVATIONS[activation].onnx(graph, y) : y;
  },
};

/** Its gradient is in closed form, because the library's gradient of a mean uploads a tensor of ones as large as x. */
function normalised(tf: Tensorflow, x: Field): Field {
  const meanOf = (value: Field): Field => tf.mean(value, [1, 2, 3], true);
  return tf.customGrad<Field>((input, save) => {
    const centred = tf.sub<Field>(input as Field, meanOf(input as Field));
    const inverse = tf.rsqrt(tf.add<Field>(meanOf(tf.square(centred)), NORM_EPSILON));
    const value = tf.mul<Field>(centred, inverse);
    (save as (saved: Field[]) => void)([value, inverse]);
    return {
      value,
      gradFunc: (dn, [n, inverse]) =>
        tf.mul(inverse, tf.sub(tf.sub(dn, meanOf(dn)), tf.mul(n, meanOf(tf.mul(dn, n))))),
    };
  })(x);
}
