import type { Backend } from "../../../runtime/devices/tfjs/backend.ts";
import { InputError } from "../../../runtime/support/errors.ts";
import { stateSize } from "../../../systems/system.ts";
import type { TrainerSpec } from "../engine.ts";
import { largestActivation } from "./device_network.ts";

/** A batch cannot be split as a rollout can, because batch norm needs all of it at once. */
export function checkTrainingFits(backend: Backend, { system, batch, pool }: TrainerSpec): void {
  const points = system.points ** system.dims;
  const mostBatch = backend.casesThatFit(points, largestActivation(system), "training");
  // Writing windows back joins them to the pool, which may double it.
  const mostPool = Math.floor(
    backend.driver.limits.values / (2 * system.network.history * stateSize(system)),
  );
  if (batch <= mostBatch && pool <= mostPool) return;
  throw new InputError(
    `Cannot train ${system.name} on ${backend.driver.device.description}: a batch of ${batch} from ${pool} windows ` +
      `is beyond its limits, which allow ${mostBatch} from ${mostPool}. Use the tuned recipe, a coarser grid or another engine`,
  );
}
