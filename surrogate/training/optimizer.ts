import { product } from "../../runtime/support/arrays.ts";
import type { TensorSpec } from "../operations/operation.ts";

/**
 * Adam takes a gradient g to a step, on its n-th update:
 *
 *     m ← β₁ m + (1 − β₁) g
 *     v ← β₂ v + (1 − β₂) g²
 *     w ← w − rate · m/(1 − β₁ⁿ) / (√(v/(1 − β₂ⁿ)) + ε)
 *
 * SOAP (Vyas and others, 2024) is Adam in the eigenbasis of the gradient's covariance. A kernel is seen as
 * `[out, in, taps]`, and each axis has an orthogonal basis Q, at first the identity, and a curvature C:
 *
 *     g′ = Qᵀ g                    along each axis
 *     C ← C + g′ g′ᵀ               summed over the other axes
 *     w ← w − rate · Q Adam(g′)    along each axis
 *
 * Every so often, each Q is turned so that its C becomes nearly diagonal again (soap.ts).
 */
export interface Optimizer {
  kind: "adam" | "soap";
  beta1: number;
  beta2: number;
}

export const ADAM_EPSILON = 1e-8;

/** From an axis's curvature, a rotation J and the curvature to go on with. Q becomes Q·J, and m turns with it. */
export type TurnBasis = (curvature: Float32Array) => { rotation: Float32Array; curvature: Float32Array };

/** `[out, in, taps]`, or nothing for a tensor that is not a kernel. */
export function kernelAxes({ shape }: TensorSpec): number[] | undefined {
  return shape.length > 1 ? [shape[0], shape[1], product(shape.slice(2))] : undefined;
}
