import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { allOptional, Check, whole } from "../../../runtime/support/rules.ts";
import { ACTIVATIONS } from "../activation_functions.ts";
import { batchNormTensors } from "../batch_norm.ts";
import { isSameGrid, type NodeOf, type Operation, ShapeError, valuesIn } from "../operation.ts";
import type { Tensorflow } from "../tensorflow_interface.ts";
import { onnxConvolution } from "./onnx_form.ts";
import { rolloutKernels } from "./rollout_kernels.ts";
import { trainingKernels } from "./training_kernels.ts";
import { webgpuKernels } from "./webgpu_kernels.ts";

export interface ConvolutionNode extends NodeOf<"convolution"> {
  /** Of the output. */
  channels: number;
  /** Taps along each axis. */
  kernel: number;
  /** With 2, only the even points of the output are kept. */
  stride?: 1 | 2;
  /** Whether batch norm and ReLU come first. */
  norm?: boolean;
  /** Whether each point is then repeated along each axis, which doubles the grid. */
  upsample?: boolean;
  /** Whether it is the transpose of a convolution with stride 2, which also doubles the grid. */
  transposed?: boolean;
  bias?: boolean;
  /** It comes last. Only ReLU can be part of the node, since its gradient needs nothing but its output. */
  activation?: "relu";
}

/**
 * y[o, p] = Σ kernel[o, i, t] · x[i, stride·p + t − reach], around the periodic domain. If it is transposed,
 * y[o, 2p + t − reach] gets kernel[o, i, t] · x[i, p] instead. Then come the bias, a second input if the node has one,
 * and the activation.
 */
export const convolution: Operation<ConvolutionNode> = {
  settings: {
    channels: whole(1, 4096),
    kernel: new Check("an odd number up to 9", (taps) => [1, 3, 5, 7, 9].includes(taps as number)),
    ...allOptional({
      stride: whole(1, 2),
      norm: "boolean",
      upsample: "boolean",
      transposed: "boolean",
      bias: "boolean",
      activation: ["relu"],
    }),
  },

  shape({ channels, stride = 1, upsample, transposed }, [{ points, rows }, ...added], dims) {
    if (channels < 1) throw new ShapeError("a layer is left with no channel. Give the layers before it more");
    if ([stride > 1, upsample, transposed].filter(Boolean).length > 1) {
      throw new ShapeError("a convolution changes the grid in two ways. Drop one");
    }
    const factor = upsample || transposed ? 2 : 1 / stride;
    const output = { channels, points: factor * points, rows: dims === 1 ? 1 : factor * rows };
    if (output.points % 1 || output.rows % 1) throw new ShapeError("it halves the grid. Use an even number");
    if (added.length > 1 || added.some((term) => term.channels !== channels || !isSameGrid(term, output))) {
      throw new ShapeError("a convolution cannot add its further inputs. Give it one of its output's shape");
    }
    return output;
  },

  tensors({ channels, kernel, norm, bias, dims, inputShapes: [input] }) {
    const shape = [channels, input.channels, ...range(dims).map(() => kernel)];
    // This is 1/√fan-in, the default of PyTorch's convolutions and of all Equinox's.
    const initial = { bound: (input.channels * kernel ** dims) ** -0.5 };
    return [
      { name: "kernel", shape, learnable: true, initial },
      ...bias ? [{ name: "bias", shape: [channels], learnable: true, initial }] : [],
      ...norm ? batchNormTensors(input.channels) : [],
    ];
  },

  flops({ kernel, dims, transposed, bias, activation, inputShapes: [input, added], outputShape }) {
    const tapsForAnOutput = (transposed ? kernel / 2 : kernel) ** dims;
    const ending = [bias, added, activation].filter(Boolean).length;
    return (2 * input.channels * tapsForAnOutput + ending) * valuesIn(outputShape);
  },

  hasBatchNorm: ({ norm }) => Boolean(norm),

  cpu: trainingKernels,
  cpuRollout: rolloutKernels,
  webgpu: webgpuKernels,

  tensorflow(layer, { tf, inputs: [input, added], tensor, convolution, normRelu }) {
    const x = layer.norm ? normRelu(input) : input;
    const kernel = tensor("kernel") as Field;
    let y = layer.transposed
      ? convolution.apply(withZerosBetween(tf, x, layer.dims), tf.reverse(kernel, [0, 1]))
      : convolution.apply(x, kernel, layer);
    if (layer.bias) y = tf.add(y, tensor("bias"));
    if (added) y = tf.add(y, added);
    return layer.activation ? ACTIVATIONS[layer.activation].tensorflow(tf, y) : y;
  },

  onnx: onnxConvolution,
};

/** On a grid of twice the points: x at the even ones, and zero at the others. */
function withZerosBetween(tf: Tensorflow, x: Field, dims: number): Field {
  const [cases, rows, points, channels] = x.shape;
  const alongX: Field = tf.reshape(tf.concat([x, tf.zerosLike(x)], 3), [cases, rows, 2 * points, channels]);
  if (dims === 1) return alongX;
  return tf.reshape(tf.concat([alongX, tf.zerosLike(alongX)], 2), [cases, 2 * rows, 2 * points, channels]);
}
