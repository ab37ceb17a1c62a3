// The functions that act on each number alone, in the form that each engine needs.
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import type { OnnxGraph } from "../interchange/onnx_graph.ts";
import type { Tensorflow } from "./tensorflow_interface.ts";
import { wgslRelu } from "./webgpu_interface.ts";

export interface ActivationFunction {
  /** For one number. */
  flops: number;
  /** f(x). A NaN stays one, so that a rollout that has diverged never looks finite. */
  value(k: Builder, x: Vector): Vector;
  /** f′(x) · gradient. */
  backward(k: Builder, x: Vector, gradient: Vector): Vector;
  /** f(x) and f′(x) of a WGSL variable. */
  wgsl(x: string): string;
  wgslSlope(x: string): string;
  tensorflow(tf: Tensorflow, x: Field): Field;
  onnx(graph: OnnxGraph, x: string): string;
}

/** max(0, x). */
const relu: ActivationFunction = {
  flops: 1,
  value: (k, x) => k.max(k.constant(0), x),
  backward: (k, x, gradient) => k.gate(x, gradient),
  wgsl: wgslRelu,
  wgslSlope: (x) => `select(0.0, 1.0, ${x} > 0.0)`,
  // The library's own gradient uploads a tensor of ones as large as x.
  tensorflow: (tf, x) =>
    tf.customGrad<Field>((input, save) => {
      const value = tf.relu(input as Field);
      (save as (saved: Field[]) => void)([value]);
      return { value, gradFunc: (dy, [y]) => tf.mul(dy, tf.sign(y)) };
    })(x),
  onnx: (graph, x) => graph.node("Relu", [x]),
};

const LINEAR = Math.sqrt(2 / Math.PI);
const CUBIC = 0.044715 * LINEAR;

/** x · Φ(x), with Φ(x) = (1 + tanh z) / 2 and z = LINEAR · x + CUBIC · x³. This form is JAX's default. */
const gelu: ActivationFunction = {
  flops: 8,
  value: (k, x) => k.mul(x, geluShare(k, bounded(k, x))),
  backward(k, x, gradient) {
    // Φ′ = 2 Φ (1 − Φ) z′.
    const near = bounded(k, x);
    const share = geluShare(k, near);
    const twiceSlope = polynomial(k, k.mul(near, near), [2 * LINEAR, 6 * CUBIC]);
    const shareSlope = k.mul(k.mul(share, k.sub(k.constant(1), share)), twiceSlope);
    return k.mul(gradient, k.fma(near, shareSlope, share));
  },
  wgsl: (x) => `(${x} * ${wgslGeluShare(x)})`,
  wgslSlope(x) {
    const [near, share] = [wgslBounded(x), wgslGeluShare(x)];
    const twiceSlope = `(${float(2 * LINEAR)} + ${float(6 * CUBIC)} * ${near} * ${near})`;
    return `(${share} + ${near} * ${share} * (1.0 - ${share}) * ${twiceSlope})`;
  },
  tensorflow(tf, x) {
    const z = tf.mul(x, tf.add(tf.mul(tf.square(x), CUBIC), LINEAR));
    return tf.mul<Field>(x, tf.add(tf.mul(tf.tanh(z), 0.5), 0.5));
  },
  onnx(graph, x) {
    const line = (value: string, slope: number, offset: number): string =>
      graph.node("Add", [
        graph.node("Mul", [value, graph.constant(Float32Array.of(slope))]),
        graph.constant(Float32Array.of(offset)),
      ]);
    const z = graph.node("Mul", [x, line(graph.node("Mul", [x, x]), CUBIC, LINEAR)]);
    return graph.node("Mul", [x, line(graph.node("Tanh", [z]), 0.5, 0.5)]);
  },
};

/** Beyond this |x|, Φ is within 1e-8 of 0 or 1. The quotient in `geluShare` would pass ±1 just after it. */
const GELU_SATURATES = 5.4;

function bounded(k: Builder, x: Vector): Vector {
  return k.min(k.constant(GELU_SATURATES), k.max(k.constant(-GELU_SATURATES), x));
}

/**
 * Φ(x). Kernels have no exponential, so tanh(z/2) is P/Q, seven levels of Lambert's continued fraction. Doubling the
 * argument then gives Φ = (P + Q)² / (2 (P² + Q²)), which is right to float32's last digits.
 */
function geluShare(k: Builder, x: Vector): Vector {
  const half = k.mul(x, polynomial(k, k.mul(x, x), [LINEAR / 2, CUBIC / 2]));
  const square = k.mul(half, half);
  const p = k.mul(half, polynomial(k, square, [135135, 17325, 378, 1]));
  const q = polynomial(k, square, [135135, 62370, 3150, 28]);
  const sum = k.add(p, q);
  const squares = k.fma(p, p, k.mul(q, q));
  return k.div(k.mul(sum, sum), k.add(squares, squares));
}

/** Σ coefficients[i] · xⁱ. */
function polynomial(k: Builder, x: Vector, coefficients: number[]): Vector {
  return coefficients.map((c) => k.constant(c)).reduceRight((total, c) => k.fma(total, x, c));
}

function wgslBounded(x: string): string {
  return `clamp(${x}, ${float(-GELU_SATURATES)}, ${float(GELU_SATURATES)})`;
}

/** Φ(x) = 1 / (1 + exp(−2z)). */
function wgslGeluShare(x: string): string {
  const near = wgslBounded(x);
  return `(1.0 / (1.0 + exp(-${near} * (${float(2 * LINEAR)} + ${float(2 * CUBIC)} * ${near} * ${near}))))`;
}

export const ACTIVATIONS = { relu, gelu };

export type ActivationName = keyof typeof ACTIVATIONS;

export const ACTIVATION_NAMES = Object.keys(ACTIVATIONS) as ActivationName[];
