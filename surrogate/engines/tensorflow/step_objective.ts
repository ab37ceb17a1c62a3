import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import { PeriodicConvolution } from "../../../runtime/devices/tfjs/periodic_convolution.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { triangleWeights } from "../../../systems/stencils/stencil.ts";
import { noiseModel, type Objective, WEIGHT_PRIOR_WIDTH } from "../../losses/objective.ts";
import type { TrainerSpec } from "../engine.ts";

/** Keeps the gradient of a square root finite where the misfit is zero. */
const TINY = 1e-30;
const ALL_BUT_CASES = [1, 2, 3];

/** What one unrolled step adds to the loss. `learnable` is the packed vector that ends with ln β. */
export type StepObjective = (
  objective: Objective,
  misfit: Field,
  learnable: tf.Tensor,
) => { loss: tf.Tensor; meanSquare: tf.Tensor };

export function stepObjective(constants: Resident, spec: TrainerSpec): StepObjective {
  const emphasise = longWaveEmphasis(constants, spec);
  return (objective, misfit, learnable) => {
    const meanSquare = tf.mean(tf.square(misfit));
    if (objective.kind === "mean-square") return { loss: meanSquare, meanSquare };
    if (objective.kind === "rms") {
      const ofCases = tf.mean(tf.mul(misfit, emphasise(misfit)), ALL_BUT_CASES);
      return { loss: tf.mean(tf.sqrt(tf.add(ofCases, TINY))), meanSquare };
    }

    const [weights, logBeta] = tf.split(learnable, [learnable.size - 1, 1]);
    const { likelihoodWeight, rate, count } = noiseModel(objective, misfit.shape[0], misfit.size);
    const loss = tf.addN([
      tf.mul(tf.exp(logBeta), tf.add(tf.mul(meanSquare, likelihoodWeight * misfit.size / 2), rate)),
      tf.mul(logBeta, -count),
      tf.sum(tf.log1p(tf.div(tf.square(weights), WEIGHT_PRIOR_WIDTH)), 0, true),
    ]);
    return { loss: tf.reshape(loss, []), meanSquare };
  };
}

/** r + gain · K r, where K smooths each field along each axis. */
function longWaveEmphasis(
  constants: Resident,
  { network, longWaves }: TrainerSpec,
): (misfit: Field) => Field {
  if (!longWaves) return (misfit) => misfit;
  const convolution = new PeriodicConvolution(constants);
  const fields = network.fields;
  const taps = tf.mul(tf.reshape(triangleWeights(longWaves.reach), [-1, 1, 1]), tf.eye(fields));
  const filters = range(network.dims).map((axis) => constants.add(tf.expandDims<tf.Tensor4D>(taps, axis)));
  return (misfit) =>
    tf.add(
      misfit,
      tf.mul(filters.reduce((x, filter) => convolution.apply(x, filter), misfit), longWaves.gain),
    );
}
