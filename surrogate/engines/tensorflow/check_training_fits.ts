import type { Backend } from "../../../runtime/devices/tfjs/backend.ts";
import { InputError } from "../../../runtime/support/errors.ts";
import { gridSize } from "../../../systems/grid.ts";
import { stateSizeOf } from "../../networks/network.ts";
import type { TrainerSpec } from "../engine.ts";
import { largestActivation } from "./device_network.ts";

/** A batch cannot be split as a rollout can, because batch norm needs all of it at once. */
export function checkTrainingFits(backend: Backend, { network, batch, pool }: TrainerSpec): void {
  const mostBatch = backend.casesThatFit(
    gridSize(network),
    largestActivation(network),
  );
  // Writing windows back joins them to the pool, which may double it.
  const mostPool = Math.floor(backend.driver.limits.values / (2 * network.history * stateSizeOf(network)));
  if (batch <= mostBatch && pool <= mostPool) return;
  throw new InputError(
    `Cannot train ${network.name} on ${backend.driver.device.description}: a batch of ${batch} from ${pool} windows ` +
      `is beyond its limits, which allow ${mostBatch} from ${mostPool}. Use the tuned recipe, a coarser grid or another engine`,
  );
}
