// The way in to this folder: a `--model` becomes a contender. A user's code runs in a child process, so that it can
// harm only itself. `protocol.ts` describes that conversation.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { bytesOf, type FloatArray } from "../../runtime/support/arrays.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { digest } from "../../runtime/support/digest.ts";
import { VERSION } from "../../runtime/support/version.ts";
import type { Contender } from "../../systems/contender.ts";
import { lengthYOf, rowsOf } from "../../systems/grid.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Engine } from "../engines/engine.ts";
import { checkOnnxOrigin } from "../interchange/onnx_origin.ts";
import type { Model } from "../model.ts";
import { readModel } from "../model_file.ts";
import { checkModelFits } from "../model_identity.ts";
import { networkContender } from "../predict.ts";
import { findInterpreter } from "./launch.ts";
import { axesText } from "./model_axes.ts";
import { Misfit, ModelError, unusableModel } from "./model_error.ts";
import type { ModelFacts } from "./model_facts.ts";
import { modelFingerprint } from "./model_fingerprint.ts";
import { readInput, type Say } from "./model_input.ts";
import { type ModelOptions, parseOptions, typedOptions } from "./model_options.ts";
import { readOutput } from "./model_output.ts";
import { ModelProcess } from "./model_process.ts";
import { kindOf, type ModelRequest, requestOf } from "./model_request.ts";
import { takeStep, tryOneStep } from "./one_step.ts";
import { processContender, type RunningModel, windowMaker } from "./process_contender.ts";
import type { Description } from "./protocol.ts";
import { inputPlanOf } from "./step_plan.ts";

/** A `--model` that is ready to run. Disposing of it ends its process, and `await using` also waits for that. */
export interface LoadedModel extends Disposable, AsyncDisposable {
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

/** More than a system has fields or dimensions, so that the case axis of an answer cannot be taken for those. */
const PROBE_CASES = 3;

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

function checkKindTakes({ framework, device, precision }: ModelOptions, path: string): void {
  if (kindOf(path) === "python") return;
  if (framework ?? device) {
    throw new Misfit("framework and device are options of Python models. Leave them out");
  }
  if (precision === "bfloat16") {
    throw new Misfit("only PyTorch and JAX have bfloat16. Choose another precision");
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

async function loadInProcess(
  request: ModelRequest,
  system: System,
  { threads, note = () => {} }: LoadOptions,
): Promise<LoadedModel> {
  const { name, path } = request;
  const started = performance.now();
  let process = new ModelProcess(request, threads, note);
  let isClosed = false;
  const load = () => process.ask("load", { path: resolve(path), system: systemToSend(system), threads });
  const running: RunningModel = async () => {
    if (process.isAlive || isClosed) return process;
    process = new ModelProcess(request, threads, note);
    await load();
    return process;
  };
  const close = () => {
    isClosed = true;
    return process.close();
  };

  const inferred: string[] = [];
  const say: Say = (sentence) => {
    inferred.push(sentence);
    note(`${name}: ${sentence}`);
  };
  try {
    const description = await load();
    const stated = statedOptions(request, description, say);
    const read = (changes: ModelOptions, say: Say) =>
      readModelWith({ ...stated, ...changes }, description, running, system, say);
    const { reading, probe, contender } = await read({}, say);
    const { framework, version, device } = probe;
    const loadSeconds = secondsSince(started);
    note(`${name}: ${framework} ${version} on ${device.name}, in ${reading.precision}`);

    const before = probeStates(system);
    const past = new Float64Array(before.length * (contender.pastFrames ?? 0));
    const answer = await takeStep(contender, { before, past }, system);
    const withChanges = async (changes: ModelOptions) => (await read(changes, () => {})).contender;
    return {
      name,
      contender,
      facts: {
        kind: kindOf(path)!,
        framework,
        version,
        device,
        options: typedOptions(reading),
        inferred,
        fingerprint: await modelFingerprint(request, description.filesRead),
        answerDigest: digest(bytesOf(answer)),
        loadSeconds,
      },
      tryOneStep: (truth) =>
        tryOneStep({ name, contender, options: { reading, withChanges } }, system, truth),
      [Symbol.dispose]: () => void close(),
      [Symbol.asyncDispose]: close,
    };
  } catch (error) {
    await close();
    throw error instanceof Misfit ? new ModelError(name, error.message, { isMisfit: true }) : error;
  }
}

/** Functions cannot be sent. The sides along y are given for a square too, so that a model need not tell it apart. */
function systemToSend({ definition: _definition, ...system }: System): object {
  return system.dims === 2 ? { ...system, lengthY: lengthYOf(system), pointsY: rowsOf(system) } : system;
}

/** The command line overrules the model's own words, and those overrule what was detected. */
function statedOptions(request: ModelRequest, description: Description, say: Say): ModelOptions {
  const stated = { ...parseOptions(description.stated), ...parseOptions(request.options ?? {}) };
  checkKindTakes(stated, request.path);
  description.remarks?.forEach(say);
  const detected = parseOptions(description.detected ?? {});
  if (stated.framework && stated.framework !== detected.framework) return stated;
  const news = Object.entries(typedOptions(detected)).filter(([key]) => !(key in stated));
  if (news.length) say(`Its type shows ${news.map(([key, value]) => `${key}=${value}`).join(", ")}`);
  return { ...detected, ...stated };
}

/** Settles the input, calls the model once, and settles the output from its answer. */
async function readModelWith(
  stated: ModelOptions,
  { inputs }: Description,
  running: RunningModel,
  system: System,
  say: Say,
) {
  const defaults: ModelOptions = stated.framework && stated.framework !== "numpy"
    ? { precision: "float32" }
    : {};
  const input = readInput({ ...defaults, ...stated }, system, inputs, say);
  const plan = inputPlanOf(input, system);
  const window = windowMaker(input, system)(probeStates(system));
  const probe = await (await running()).ask("probe", { plan, cases: PROBE_CASES }, { window }).catch(
    (error) => {
      if (!(error instanceof ModelError) || !error.traceback) throw error;
      const shape = [...plan.hasCaseAxis ? [PROBE_CASES] : [], ...plan.input.shape].join(", ");
      const given = `${input.framework ?? ""} ${input.precision} [${shape}]`.trim();
      const grid = input.grid === "none" ? "" : ", and the grid";
      throw error.adding(
        `It was given ${given} as ${axesText(input.axes)}${grid}, which model options can change`,
      );
    },
  );
  probe.remarks?.forEach(say);
  const reading = readOutput(input, system, probe.shape, PROBE_CASES, say);
  return { reading, probe, contender: processContender(running, reading, system) };
}

/** Smooth waves, since a model that divides by its input's spread would fail on zeros. */
function probeStates(system: System): Float64Array {
  const { points, amplitude } = system;
  return Float64Array.from({ length: PROBE_CASES * stateSize(system) }, (_, i) => {
    const row = Math.floor(i / points);
    return amplitude / 4 * (1 + Math.sin(2 * Math.PI * (i + row) / points) / 2);
  });
}
