import { resolve } from "node:path";
import { bytesOf } from "../../runtime/support/arrays.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { digest } from "../../runtime/support/digest.ts";
import { lengthYOf, rowsOf } from "../../systems/grid.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { readDeclared } from "./declared_inputs.ts";
import type { LoadedModel, LoadOptions } from "./loaded_model.ts";
import { axesText } from "./model_axes.ts";
import { Misfit, ModelError } from "./model_error.ts";
import { modelFingerprint } from "./model_fingerprint.ts";
import { readInput, type Say } from "./model_input.ts";
import { type ModelOptions, parseOptions, typedOptions } from "./model_options.ts";
import { readOutput } from "./model_output.ts";
import { ModelProcess } from "./model_process.ts";
import { kindOf, type ModelRequest } from "./model_request.ts";
import { takeStep, tryOneStep } from "./one_step.ts";
import { processContender, type RunningModel, windowMaker } from "./process_contender.ts";
import type { Description } from "./protocol.ts";
import { inputPlanOf } from "./step_plan.ts";

/** More than a system has fields or dimensions, so that the case axis of an answer cannot be taken for those. */
const PROBE_CASES = 3;

export function checkKindTakes({ framework, device, precision }: ModelOptions, path: string): void {
  if (kindOf(path) === "python") return;
  if (framework ?? device) {
    throw new Misfit("framework and device are options of Python models. Leave them out");
  }
  if (precision === "bfloat16") {
    throw new Misfit("only PyTorch and JAX have bfloat16. Choose another precision");
  }
}

/** Loads a Python, ONNX or TypeScript model in a child process. */
export async function loadInProcess(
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
  const input = readInput(
    inputs ? readDeclared(stated, system, inputs, say) : { ...defaults, ...stated },
    system,
    say,
  );
  const plan = inputPlanOf(input, system);
  const window = windowMaker(input, system)(probeStates(system));
  const process = await running();
  const probe = await process.ask("probe", { plan, cases: PROBE_CASES }, { window }).catch((error) => {
    // A model that throws on its first call has most likely been given the wrong shape.
    if (!(error instanceof ModelError) || error.isMisfit || !process.isAlive) throw error;
    const shape = [...plan.hasCaseAxis ? [PROBE_CASES] : [], ...plan.input.shape].join(", ");
    const given = `${input.framework ?? ""} ${input.precision} [${shape}]`.trim();
    const grid = input.grid === "none" ? "" : ", and the grid";
    throw error.adding(
      `It was given ${given} as ${
        axesText(input.axes)
      }${grid}. If it takes something else, state that with ` +
        "model options such as axes, precision or framework",
    );
  });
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
