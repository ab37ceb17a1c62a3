import * as tf from "@tensorflow/tfjs";
import { flatten } from "../../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import { ADAM_EPSILON, kernelAxes, type Optimizer, type TurnBasis } from "../../training/optimizer.ts";
import type { Update } from "../engine.ts";
import type { Packing } from "./packing.ts";

/** One of a kernel's three axes, which has a basis and a curvature matrix in SOAP. */
interface Axis {
  size: number;
  basis: string;
  curvature: string;
}

/** Adam and SOAP on the packed vector `learnable`, whose last entry is ln β. All their state is in `state`. */
export class DeviceOptimizer {
  /** For each tensor, its `[out, in, taps]` if it is rotated. */
  private readonly axes: Axis[][];

  constructor(
    private readonly settings: Optimizer,
    private readonly packing: Packing,
    private readonly state: Resident,
  ) {
    this.axes = packing.specs.map((spec) =>
      (settings.kind === "soap" && kernelAxes(spec) || []).map((size, axis) => ({
        size,
        basis: `basis.${spec.name}.${axis}`,
        curvature: `curvature.${spec.name}.${axis}`,
      }))
    );
    for (const { size, basis, curvature } of this.axes.flat()) {
      state.set(basis, tf.eye(size));
      state.set(curvature, tf.zeros([size, size]));
    }
    // Adam's corrections 1 − βⁿ are the moments of a gradient that is always 1. Kept that way, they stand still with the
    // other moments when the device skips an update.
    state.set("corrections", tf.zeros([2]));
    state.set("first", tf.zeros([packing.length]));
    state.set("second", tf.zeros([packing.length]));
  }

  curvatures(): tf.Tensor[] {
    return this.axes.flat().map(({ curvature }) => this.state.get(curvature));
  }

  /** Takes a step, unless the gradient is not finite. Returns whether it did. */
  step(raw: tf.Tensor, { clip, rate, betaRate }: Update): tf.Tensor {
    const { state, settings: { beta1, beta2 } } = this;
    const parts = [this.packing.length - 1, 1];
    const [ofWeights, ofBeta] = tf.split(raw, parts);
    const norm = tf.sqrt(tf.sum(tf.square(ofWeights)));
    const finite = tf.isFinite(tf.add(norm, tf.square(ofBeta)));
    const clipped = Number.isFinite(clip)
      ? tf.mul(ofWeights, tf.div(clip, tf.maximum(norm, clip)))
      : ofWeights;
    const plain = tf.where(finite, tf.concat([clipped, ofBeta]), tf.zerosLike(raw));
    const gradient = this.turn(plain, ({ basis }) => state.get(basis), "gather curvature");

    const blend = (name: string, value: tf.Tensor | number, share: number | number[]): tf.Tensor => {
      const next = tf.add(state.get(name), tf.mul(tf.sub(value, state.get(name)), share));
      state.setIf(finite, name, next);
      return next;
    };
    const [firstBias, secondBias] = tf.split(blend("corrections", 1, [1 - beta1, 1 - beta2]), 2);
    const first = tf.div(blend("first", gradient, 1 - beta1), firstBias);
    const second = tf.div(blend("second", tf.square(gradient), 1 - beta2), secondBias);
    const direction = tf.div(first, tf.add(tf.sqrt(second), ADAM_EPSILON));

    const step = this.turn(direction, ({ basis }) => state.get(basis), "back");
    const rates = tf.concat([tf.fill([parts[0]], rate, "float32"), tf.fill([1], betaRate, "float32")]);
    state.setIf(finite, "learnable", tf.sub(state.get("learnable"), tf.mul(step, rates)));
    return finite;
  }

  rotate(turns: ReturnType<TurnBasis>[]): void {
    const { state } = this;
    const rotations = new Map(
      this.axes.flat().map((axis, i) => {
        const square = (values: Float32Array) => tf.tensor2d(values.slice(), [axis.size, axis.size]);
        const rotation = square(turns[i].rotation);
        state.set(axis.basis, tf.matMul(state.get(axis.basis), rotation));
        state.set(axis.curvature, square(turns[i].curvature));
        return [axis, rotation];
      }),
    );
    state.set("first", this.turn(state.get("first"), (axis) => rotations.get(axis)!));
  }

  /** Multiplies each kernel in a packed vector by a matrix along each of its axes. */
  private turn(
    vector: tf.Tensor,
    matrixOf: (axis: Axis) => tf.Tensor,
    how?: "back" | "gather curvature",
  ): tf.Tensor {
    if (this.settings.kind === "adam") return vector;
    // Each product moves the leading axis to the end, so three of them restore the order.
    const along = (x: tf.Tensor, axis: Axis): tf.Tensor => {
      const y = tf.matMul(tf.reshape(x, [axis.size, -1]), matrixOf(axis), true, how === "back");
      // Turning the other axes, which comes later, does not change this axis's Gram matrix.
      if (how === "gather curvature") {
        this.state.set(axis.curvature, tf.add(this.state.get(axis.curvature), tf.matMul(y, y, true)));
      }
      return y;
    };
    return flatten(tf.split(vector, this.packing.sizes).map((x, i) => this.axes[i].reduceRight(along, x)));
  }
}
