import type * as tf from "@tensorflow/tfjs";
import { range } from "../../../runtime/support/arrays.ts";
import { Check, faultIn, type Keys, whole } from "../../../runtime/support/rules.ts";
import { checkLists, onnxReshape, tensorflowList } from "../list.ts";
import { type Layer, type NodeOf, type Operation, ShapeError } from "../operation.ts";
import { ANCHOR_NUDGE, frameKernels } from "./frame_kernels.ts";
import { webgpuFrame } from "./frame_webgpu.ts";
import { channelsIn, modeCount, type Modes, MODES_SETTINGS, wavesAlongY } from "./modes.ts";

export type Axis = "x" | "y";

/** A mode whose phase says where a state lies along an axis. The numbers are places in the reference. */
export interface Anchor {
  axis: Axis;
  real: number;
  imaginary: number;
}

/** A channel whose mean V is the speed of the frame, which moves by −`turns` · V periods along an axis. */
export interface FrameCarrier {
  axis: Axis;
  channel: number;
  /** The place of V in the reference. */
  mean: number;
  turns: number;
}

export interface FrameNode extends NodeOf<"frame">, Modes {
  /** −1 enters the frame of reference, and 1 leaves it. */
  sign: -1 | 1;
  anchors: Anchor[];
  carriers: FrameCarrier[];
}

const AXIS = ["x", "y"];
const PLACE = whole(0, 2 ** 30);

function fewOf(keys: Keys): Check {
  return new Check(
    `a list of up to two { ${Object.keys(keys).join(", ")} }`,
    (list) => Array.isArray(list) && list.length <= 2 && list.every((item) => !faultIn(item, keys)),
  );
}

/**
 * Takes a list of modes into or out of a frame of reference, which a second list r decides for each case:
 *
 *     φ = sign · arg(r[real] + i · r[imaginary]) + 2π · turns · r[mean]     along each axis
 *     y[channel, k] = x[channel, k] · exp(i k·φ),   plus sign · r[mean] in a carrier's mode 0
 */
export const frame: Operation<FrameNode> = {
  settings: {
    ...MODES_SETTINGS,
    sign: new Check("-1 or 1", (sign) => sign === -1 || sign === 1),
    anchors: fewOf({ axis: AXIS, real: PLACE, imaginary: PLACE }),
    carriers: fewOf({
      axis: AXIS,
      channel: PLACE,
      mean: PLACE,
      turns: new Check("a number", Number.isFinite),
    }),
  },
  sharesListAmongTiles: true,

  shape(node, inputs) {
    checkLists(node, inputs);
    const [x, reference] = inputs;
    const channels = channelsIn(x.channels, node);
    const places = [
      ...node.anchors.flatMap(({ real, imaginary }) => [real, imaginary]),
      ...node.carriers.map(({ mean }) => mean),
    ];
    const fits = inputs.length === 2 && places.length > 0 &&
      places.every((place) => place < reference.channels) &&
      node.carriers.every(({ channel }) => channel < channels);
    if (fits) return x;
    throw new ShapeError(
      "a frame does not fit its inputs. Give it the modes, and then the list that it names places in",
    );
  },

  flops: (layer) => 3 * layer.outputShape.channels + 6 * modeCount(layer),

  cpu: frameKernels,

  webgpu: webgpuFrame,

  tensorflow(layer, { tf, inputs: [x, r], constants }) {
    const { name, sign, anchors, carriers, outputShape } = layer;
    const count = modeCount(layer);
    const row = (key: string, values: () => Float32Array): tf.Tensor =>
      constants.remembered(`frame ${name} ${key}`, () => tf.tensor1d(values()));
    const item = (place: number): tf.Tensor =>
      tf.reshape(tf.slice(r, [0, 0, 0, place], [-1, 1, 1, 1]), [-1, 1, 1]);
    const phase = [
      ...anchors.map(({ axis, real, imaginary }) => ({
        axis,
        angle: tf.mul(tf.atan2(item(imaginary), tf.add(item(real), ANCHOR_NUDGE)), sign),
      })),
      ...carriers.map(({ axis, mean, turns }) => ({ axis, angle: tf.mul(item(mean), 2 * Math.PI * turns) })),
    ].map(({ axis, angle }) => tf.mul(angle, row(axis, () => wavesAlong(axis, layer)))).reduce((a, b) =>
      tf.add(a, b)
    );
    const [cos, sin] = [tf.cos(phase), tf.sin(phase)];
    const [re, im] = tf.split(tf.reshape(x, [x.shape[0], -1, 2 * count]), 2, 2);
    const turned = tf.concat([
      tf.sub(tf.mul(re, cos), tf.mul(im, sin)),
      tf.add(tf.mul(re, sin), tf.mul(im, cos)),
    ], 2);
    const y = carriers.reduce(
      (y, { channel, mean }) =>
        tf.add(y, tf.mul(item(mean), row(`mean ${channel}`, () => meanPicker(layer, channel)))),
      tf.reshape(turned, [-1, 1, outputShape.channels]),
    );
    return tensorflowList(tf, y, outputShape);
  },

  onnx(layer, { graph, inputs: [x, r] }) {
    const { sign, anchors, carriers, outputShape } = layer;
    const count = modeCount(layer);
    const [add, sub, mul, div] = ["Add", "Sub", "Mul", "Div"].map(
      (operator) => (a: string, b: string): string => graph.node(operator, [a, b]),
    );
    const number = (value: number): string => graph.constant(Float32Array.of(value));
    const item = (place: number): string => graph.slice(r, 1, place, place + 1);
    // ONNX has no atan2, so half a turn is added where the real part is negative.
    const argument = (re: string, im: string): string =>
      add(
        graph.node("Atan", [div(im, re)]),
        mul(sub(number(1), graph.node("Sign", [re])), number(Math.PI / 2)),
      );
    const flatPhase = [
      ...anchors.map(({ axis, real, imaginary }) => ({
        axis,
        angle: mul(argument(add(item(real), number(ANCHOR_NUDGE)), item(imaginary)), number(sign)),
      })),
      ...carriers.map(({ axis, mean, turns }) => ({
        axis,
        angle: mul(item(mean), number(2 * Math.PI * turns)),
      })),
    ].map(({ axis, angle }) => mul(angle, graph.constant(wavesAlong(axis, layer)))).reduce((a, b) =>
      add(a, b)
    );
    const phase = onnxReshape(graph, flatPhase, [-1, 1, count]);
    const [cos, sin] = [graph.node("Cos", [phase]), graph.node("Sin", [phase])];
    const modes = onnxReshape(graph, x, [-1, channelsIn(outputShape.channels, layer), 2 * count]);
    const [re, im] = [0, 1].map((part) => graph.slice(modes, 2, part * count, (part + 1) * count));
    const turned = graph.node("Concat", [sub(mul(re, cos), mul(im, sin)), add(mul(re, sin), mul(im, cos))], {
      axis: 2,
    });
    return carriers.reduce(
      (y, { channel, mean }) => add(y, mul(item(mean), graph.constant(meanPicker(layer, channel)))),
      graph.node("Flatten", [turned]),
    );
  },
};

/** Each mode's kx or ky. */
function wavesAlong(axis: Axis, modes: Modes): Float32Array {
  return Float32Array.from(
    wavesAlongY(modes).flatMap((ky) => range(modes.modes).map((kx) => axis === "x" ? kx : ky)),
  );
}

/** A list that holds `sign` in a channel's mode 0, and zero elsewhere. */
function meanPicker(layer: Layer<FrameNode>, channel: number): Float32Array {
  const picker = new Float32Array(layer.outputShape.channels);
  picker[channel * 2 * modeCount(layer)] = layer.sign;
  return picker;
}
