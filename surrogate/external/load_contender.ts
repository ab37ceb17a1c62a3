// The way in to this folder: a `--model` becomes a contender. A user's code runs in a child process, so that it can
// harm only itself. For a Python, ONNX or TypeScript model, loading goes like this:
//
//   1. `model_process.ts` starts `python/fairstep_host.py` or `host/main.ts`, which loads the file (`protocol.ts`).
//   2. `model_input.ts` settles what the model takes, from its options (`model_options.ts`).
//   3. The model is called once, and `model_output.ts` settles what it gives.
//   4. `step_plan.ts` turns that reading into the transposes and reshapes that the child's loop follows.
//   5. `process_contender.ts` starts that loop and fetches its frames.
import { existsSync } from "node:fs";
import { secondsSince } from "../../runtime/support/clock.ts";
import { VERSION } from "../../runtime/support/version.ts";
import type { System } from "../../systems/system.ts";
import type { Engine } from "../engines/engine.ts";
import { checkOnnxOrigin } from "../interchange/onnx_origin.ts";
import { readModel } from "../model_file.ts";
import { checkModelFits } from "../model_identity.ts";
import { networkContender } from "../predict.ts";
import { findInterpreter } from "./launch.ts";
import { checkKindTakes, loadInProcess } from "./load_in_process.ts";
import type { LoadedModel, LoadOptions } from "./loaded_model.ts";
import { Misfit, unusableModel } from "./model_error.ts";
import { modelFingerprint } from "./model_fingerprint.ts";
import { parseOptions } from "./model_options.ts";
import { kindOf, type ModelRequest, requestOf } from "./model_request.ts";
import { tryOneStep } from "./one_step.ts";

export type { LoadedModel };

/** Whether a file is a model of the user's own kind, and not one of our networks. */
export function isExternalModel(path: string): boolean {
  return (kindOf(path) ?? "network") !== "network";
}

/** Refuses what is wrong with a request and can be seen without running any of the model's code. */
export async function checkModelRequest(model: ModelRequest | string, system: System): Promise<void> {
  const request = requestOf(model);
  const { path, options = {} } = request;
  const refuse = (rest: string) => unusableModel(path, rest);
  const kind = kindOf(path);
  if (!existsSync(path) || !Deno.statSync(path).isFile) throw refuse("no such file. Check the path");
  if (!kind) throw refuse("its kind is not known. Name a .py, .onnx, .ts, .js or .safetensors file");
  if (kind === "python") findInterpreter(request);
  if (kind === "onnx") await checkOnnxOrigin(path, system);
  if (kind === "network") {
    if (Object.keys(options).length) throw refuse("its file says all about it. Leave out --model-option");
    checkModelFits(await readModel(path), system);
  }
  try {
    checkKindTakes(parseOptions(options), path);
  } catch (error) {
    throw error instanceof Misfit ? refuse(error.message) : error;
  }
}

/** Loads a model and calls it, which finds a misfit before any long work. */
export async function loadContender(
  model: ModelRequest | string,
  system: System,
  options: LoadOptions = {},
): Promise<LoadedModel> {
  const request = requestOf(model);
  await checkModelRequest(request, system);
  return kindOf(request.path) === "network"
    ? loadNetwork(request, system, options.engine!)
    : loadInProcess(request, system, options);
}

async function loadNetwork(request: ModelRequest, system: System, engine: Engine): Promise<LoadedModel> {
  const { name, path } = request;
  const started = performance.now();
  const network = await readModel(path);
  const contender = networkContender(system, network, engine);
  const fingerprint = await modelFingerprint(request);
  return {
    name,
    contender,
    network,
    facts: {
      kind: "network",
      framework: "fairstep",
      version: VERSION,
      device: null,
      options: {},
      inferred: [],
      fingerprint,
      answerDigest: fingerprint,
      loadSeconds: secondsSince(started),
    },
    tryOneStep: (truth) => tryOneStep({ name, contender }, system, truth),
    [Symbol.dispose]() {},
    [Symbol.asyncDispose]: () => Promise.resolve(),
  };
}
