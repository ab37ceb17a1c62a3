import { sum } from "../../runtime/support/arrays.ts";
import { checkMemory } from "../../runtime/support/check_room.ts";
import type { System } from "../../systems/system.ts";
import type { Engine } from "../engines/engine.ts";
import { layersOf, type Network, stateSizeOf } from "../networks/network.ts";
import { valuesIn } from "../operations/operation.ts";
import type { Recipe } from "./recipe.ts";

/** Refuses at once a run that cannot fit the machine, or the engine if that is known. The estimate is a floor. */
export function checkTrainingMemory(system: System, network: Network, recipe: Recipe, engine?: Engine): void {
  const { batch } = recipe;
  const states = "states" in recipe ? recipe.states : 0;
  const pool = recipe.name === "tuned" ? recipe.pool : batch;
  const unroll = recipe.name === "paper" ? recipe.unroll[1] : recipe.unroll;
  // A join may share its inputs' memory.
  const layers = layersOf(network).filter(({ op }) => op !== "join");
  const activations = sum(
    layers.map(({ outputShape }) => valuesIn(outputShape)),
  );
  // The engine keeps the windows, each step's activations, and one step's gradients.
  const engineBytes = 4 *
    (pool * network.history * stateSizeOf(network) + activations * batch * (unroll + 1));
  const what = `train ${system.name} on ${system.points} points`;
  checkMemory(
    engineBytes + 4 * states * stateSizeOf(network),
    what,
    "Use fewer --points, a smaller network, or a smaller --train-batch",
  );
  if (engine?.addressableBytes) {
    checkMemory(
      engineBytes,
      `${what} with ${engine.name}`,
      "Use fewer --points, or another --engine",
      engine.addressableBytes,
    );
  }
}
