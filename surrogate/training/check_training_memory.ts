import { sum } from "../../runtime/support/arrays.ts";
import { checkMemory } from "../../runtime/support/check_room.ts";
import type { System } from "../../systems/system.ts";
import { layersOf } from "../networks/network.ts";
import type { Recipe } from "./recipe.ts";

/** A floor, in float32: the training states twice, the live windows, and one batch's activations and gradients. */
export function checkTrainingMemory(system: System, { states, batch }: Recipe): void {
  const channels = sum(layersOf(system).map(({ outputs }) => outputs));
  const { unroll, pool } = system.tuned;
  const kept = (2 * states + pool * system.network.history) * system.fields.length;
  const bytes = 4 * system.points ** system.dims * (kept + 2 * channels * batch * unroll);
  checkMemory(bytes, `train ${system.name} on ${system.points} points`, "Use fewer --points");
}
