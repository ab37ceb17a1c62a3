import * as tf from "@tensorflow/tfjs";
import type { Field } from "../../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../../runtime/devices/tfjs/resident.ts";
import type { DeviceStep } from "../../../systems/device_rollout.ts";
import type { System } from "../../../systems/system.ts";
import { type Head, NORM_EPSILON, tensorsOf, type Weights } from "../../networks/network.ts";
import { DeviceNetwork, deviceShape, largestActivation, toDeviceOrder } from "./device_network.ts";

/** Prediction, with the running statistics. */
export function networkStep(constants: Resident, system: System, head: Head, members: Weights[]): DeviceStep {
  const network = new DeviceNetwork(constants, system, head);
  const specs = tensorsOf(system).filter(({ name }) => name !== "log_beta");
  const weights = members.map((member) =>
    Object.fromEntries(
      specs.map((
        spec,
      ) => [spec.name, constants.add(tf.tensor(toDeviceOrder(spec, member[spec.name]), deviceShape(spec)))]),
    )
  );
  return {
    points: system.points ** system.dims,
    values: largestActivation(system),
    members: members.length,
    begin: (initial) => [network.firstWindow(initial)],
    next([before], member) {
      const own = weights[member];
      const { state, window } = network.step(before as Field, own, (x, i) => {
        const [mean, variance, shift, scale] = ["mean", "var", "shift", "scale"].map((part) =>
          own[`${i}.${part}`] as tf.Tensor1D
        );
        return tf.relu(tf.batchNorm(x, mean, variance, shift, scale, NORM_EPSILON));
      });
      return { state: [window], frame: state };
    },
  };
}
