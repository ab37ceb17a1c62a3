/**
 * Ground truth, data-free neural surrogates and their scores, for periodic PDEs.
 *
 * States are tensors shaped `[case, field, (y,) x]`. Trajectories are `[case, time, field, (y,) x]`, with
 * frame 0. These functions hold them in memory; the command line streams them.
 *
 * @example Score the bundled network against ground truth
 * ```ts
 * import assert from "node:assert/strict";
 * import { bundledModel, loadSystem, predict, score, solve, testStates } from "@fairstep/fairstep";
 *
 * const ks = await loadSystem("ks");
 * const initial = await testStates(ks, 2);
 * const truth = await solve(ks, initial, 50);
 * const prediction = await predict(ks, await bundledModel(ks), initial, 50);
 * assert.equal(score(ks, truth, prediction).validTime.median, 5);
 * ```
 *
 * @module
 */
export { predict } from "./api/predict.ts";
export { score } from "./api/score.ts";
export { solve } from "./api/solve.ts";
export { testStates } from "./api/test_states.ts";
export { train } from "./api/train.ts";
export { InputError, RunError } from "./runtime/support/errors.ts";
export { bundledModel } from "./surrogate/bundled.ts";
export { readModel, writeModel } from "./surrogate/model_file.ts";
export { loadSystem } from "./systems/catalogue.ts";

export type { Stepper } from "./surrogate/external/stepper.ts";
export type { Tensor } from "./runtime/formats/stored_array.ts";
export type { Scores } from "./suites/results/results.ts";
export type { Model } from "./surrogate/model.ts";
export type { SystemDefinition } from "./systems/definition.ts";
export type { Parameters, System } from "./systems/system.ts";
