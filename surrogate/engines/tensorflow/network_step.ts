import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import type { DeviceStep } from "../../../systems/device_rollout.ts";
import { gridSize } from "../../../systems/grid.ts";
import { LOG_BETA, type Network, tensorsOf, type Weights } from "../../networks/network.ts";
import { NORM_EPSILON } from "../../operations/batch_norm.ts";
import { DeviceNetwork, largestActivation } from "./device_network.ts";
import { uploadTensor } from "./packing.ts";

/** Prediction, with the running statistics. */
export function networkStep(constants: Resident, network: Network, members: Weights[]): DeviceStep {
  const onDevice = new DeviceNetwork(constants, network);
  const specs = tensorsOf(network).filter((spec) => spec !== LOG_BETA);
  const weightsOfMember = members.map((member) =>
    Object.fromEntries(specs.map((spec) => [spec.name, constants.add(uploadTensor(spec, member[spec.name]))]))
  );
  return {
    points: gridSize(network),
    values: largestActivation(network),
    members: members.length,
    begin: (initial) => [onDevice.asWindow(initial)],
    next([before], member) {
      const weights = weightsOfMember[member];
      const { state, window } = onDevice.step(before as Field, weights, (x, node) => {
        const [mean, variance, shift, scale] = ["mean", "var", "shift", "scale"].map((part) =>
          weights[`${node}.${part}`] as tf.Tensor1D
        );
        return tf.relu(tf.batchNorm(x, mean, variance, shift, scale, NORM_EPSILON));
      });
      return { state: [window], frame: state };
    },
  };
}
