import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { PeriodicConvolution } from "../../../runtime/devices/tfjs/periodic_convolution.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { triangleWeights } from "../../../systems/stencils/stencil.ts";
import type { Objective, TrainerSpec } from "../engine.ts";

/** Keeps the gradient of a square root finite where the residual is zero. */
const TINY = 1e-30;
const ALL_BUT_CASES = [1, 2, 3];

/** What one unrolled step adds to the loss. `learnable` is the packed vector that ends with ln β. */
export type StepObjective = (
  objective: Objective,
  residual: Field,
  learnable: tf.Tensor,
) => { loss: tf.Tensor; meanSquare: tf.Tensor };

export function stepObjective(constants: Resident, spec: TrainerSpec): StepObjective {
  const emphasise = longWaveEmphasis(constants, spec);
  return (objective, residual, learnable) => {
    const meanSquare = tf.mean(tf.square(residual));
    if (objective.kind === "mean-square") return { loss: meanSquare, meanSquare };
    if (objective.kind === "rms") {
      const ofCases = tf.mean(tf.mul(residual, emphasise(residual)), ALL_BUT_CASES);
      return { loss: tf.mean(tf.sqrt(tf.add(ofCases, TINY))), meanSquare };
    }

    const [weights, logBeta] = tf.split(learnable, [learnable.size - 1, 1]);
    const half = objective.batchesPerEpoch * residual.size / residual.shape[0] / 2;
    // The Gaussian likelihood and the Gamma prior, gathered by β and by ln β; then the Student-t prior.
    const loss = tf.addN([
      tf.mul(tf.exp(logBeta), tf.add(tf.mul(meanSquare, half), 2 * spec.system.dt ** 3)),
      tf.mul(logBeta, -(half + 9)),
      tf.sum(tf.log1p(tf.div(tf.square(weights), 20)), 0, true),
    ]);
    return { loss: tf.reshape(loss, []), meanSquare };
  };
}

/** r + gain · K r, where K smooths each field along each axis. */
function longWaveEmphasis(
  constants: Resident,
  { system, longWaves }: TrainerSpec,
): (residual: Field) => Field {
  if (!longWaves) return (residual) => residual;
  const convolution = new PeriodicConvolution(constants);
  const fields = system.fields.length;
  const taps = tf.mul(tf.reshape(triangleWeights(longWaves.reach), [-1, 1, 1]), tf.eye(fields));
  const filters = range(system.dims).map((axis) => constants.add(tf.expandDims<tf.Tensor4D>(taps, axis)));
  return (residual) =>
    tf.add(
      residual,
      tf.mul(filters.reduce((x, filter) => convolution.apply(x, filter), residual), longWaves.gain),
    );
}
