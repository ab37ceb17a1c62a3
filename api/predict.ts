import type { Tensor } from "../runtime/formats/stored_array.ts";
import { chooseEngine } from "../suites/platform/choose_engine.ts";
import { ENGINE_CHOICES, type EngineChoice } from "../suites/platform/platform.ts";
import { type Model, networkOf } from "../surrogate/model.ts";
import { checkReadsOwnOutput, checkReadsState } from "../surrogate/networks/unread_modes.ts";
import { networkContender } from "../surrogate/predict.ts";
import { stateSize, type System } from "../systems/system.ts";
import { checkOptions, checkShape, THREADS } from "./checks.ts";
import { trajectoriesOf } from "./trajectories_of.ts";

/**
 * Rolls a network out, in float32.
 *
 * @example A model runs only on what it was trained for
 * ```ts
 * import assert from "node:assert/strict";
 * import { bundledModel, loadSystem, predict } from "@fairstep/fairstep";
 *
 * const model = await bundledModel(await loadSystem("ks"));
 * const finer = await loadSystem("ks", { points: 128 });
 * const initial = { shape: [1, 1, 128], data: new Float32Array(128) };
 * await assert.rejects(predict(finer, model, initial, 10), /Train one with --points 128/);
 * ```
 */
export async function predict(
  system: System,
  model: Model,
  initial: Tensor,
  steps: number,
  options: { engine?: EngineChoice; threads?: number } = {},
): Promise<Tensor> {
  checkOptions(options, { engine: ENGINE_CHOICES, threads: THREADS });
  checkShape("initial states", initial, ["case"], system);
  const network = networkOf(model, system);
  const cases = initial.shape[0];
  const { engine } = await chooseEngine(options.engine, {
    threads: options.threads,
    work: { kind: "predict", system, network, cases },
  });
  const contender = networkContender(system, model, engine);
  checkReadsOwnOutput(network, steps);
  const size = stateSize(system);
  for (let i = 0; i < cases; i++) {
    checkReadsState(network, initial.data.subarray(i * size, (i + 1) * size), i);
  }
  return trajectoriesOf(contender, system, initial, steps, "float32");
}
