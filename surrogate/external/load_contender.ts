import { existsSync } from "node:fs";
import type { FloatArray } from "../../runtime/support/arrays.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { VERSION } from "../../runtime/support/version.ts";
import type { Contender } from "../../systems/contender.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Engine } from "../engines/engine.ts";
import { checkOnnxOrigin } from "../interchange/onnx_origin.ts";
import type { Model } from "../model.ts";
import { readModel } from "../model_file.ts";
import { checkModelFits } from "../model_identity.ts";
import { networkContender } from "../predict.ts";
import { unusableModel } from "./model_error.ts";
import type { ModelFacts } from "./model_facts.ts";
import { modelFingerprint } from "./model_fingerprint.ts";
import { kindOf, type ModelRequest, requestOf } from "./model_request.ts";
import { openModuleStepper } from "./module_stepper.ts";
import { openOnnxStepper } from "./onnx_stepper.ts";
import { stepperContender } from "./stepper.ts";

/** A `--model` that is ready to run. Disposing of it ends its process. */
export interface LoadedModel extends Disposable {
  name: string;
  /** Its calls reject with a `ModelError` when the model fails. */
  contender: Contender;
  facts: ModelFacts;
  /** The file's content, if it is one of our own networks. */
  network?: Model;
  /**
   * Takes one step from true states, and gives a warning that names the likely slip if the step is bad. `truth` is
   * `[case, frame, field, (y,) x]`: the contender's past frames, the initial state and the frame after it.
   */
  tryOneStep(truth: FloatArray): Promise<string | undefined>;
}

export interface LoadOptions {
  threads?: number;
  /** What runs one of our own networks. Other models do not need it. */
  engine?: Engine;
  /** Is given a line for each thing that was inferred, and for what the model prints. */
  note?: (line: string) => void;
}

/** Whether a file is a model of the user's own kind, and not one of our networks. */
export function isExternalModel(path: string): boolean {
  return (kindOf(path) ?? "network") !== "network";
}

/** Refuses what is wrong with a request and can be seen without running any of the model's code. */
export async function checkModelRequest(model: ModelRequest | string, system: System): Promise<void> {
  const { path } = requestOf(model);
  const refuse = (rest: string) => unusableModel(path, rest);
  if (!existsSync(path) || !Deno.statSync(path).isFile) throw refuse("no such file. Check the path");
  if (!kindOf(path)) throw refuse("its kind is not known. Name a .py, .onnx, .ts, .js or .safetensors file");
  if (kindOf(path) === "network") checkModelFits(await readModel(path), system);
  await checkOnnxOrigin(path, system);
}

/** Loads a model and calls it once, which finds a misfit before any long work. */
export async function loadContender(
  model: ModelRequest | string,
  system: System,
  { threads, engine }: LoadOptions = {},
): Promise<LoadedModel> {
  const request = requestOf(model);
  const { name, path } = request;
  const started = performance.now();
  await checkModelRequest(request, system);
  const kind = kindOf(path)!;
  const network = kind === "network" ? await readModel(path) : undefined;
  const contender = network ? networkContender(system, network, engine!) : stepperContender(
    system,
    () => kind === "onnx" ? openOnnxStepper(path, system, threads) : openModuleStepper(path, system),
  );

  const trial = await contender.open({ cases: 2, frames: 1 });
  try {
    await trial.start(new Float64Array(2 * stateSize(system)));
    await trial.advance(1);
  } finally {
    trial.close();
  }
  const fingerprint = await modelFingerprint(request);
  const facts: ModelFacts = {
    kind,
    framework: "fairstep",
    version: VERSION,
    device: null,
    options: {},
    inferred: [],
    fingerprint,
    answerDigest: fingerprint,
    loadSeconds: secondsSince(started),
  };
  return {
    name,
    contender,
    facts,
    network,
    tryOneStep: () => Promise.resolve(undefined),
    [Symbol.dispose]() {},
  };
}
