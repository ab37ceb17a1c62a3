import type * as Runtime from "onnxruntime-common";
import { type FloatArray, product } from "../../runtime/support/arrays.ts";
import { messageOf, RunError } from "../../runtime/support/errors.ts";
import { stateShape, stateSize, type System } from "../../systems/system.ts";
import type { Stepper } from "./stepper.ts";
import { unusableModel } from "./unusable_model.ts";

// Deno downloads every package that an import names in a literal, and this one is 300 MB.
const RUNTIME_PACKAGE = "onnxruntime-node";

async function loadRuntime(): Promise<typeof Runtime> {
  try {
    return (await import(RUNTIME_PACKAGE)).default;
  } catch (error) {
    throw new RunError(
      `Cannot load ${RUNTIME_PACKAGE}: ${messageOf(error)}. Its first use needs the npm registry. ` +
        `Or roll the model out in your own framework, and use "fairstep score"`,
    );
  }
}

/** A free axis has a name in place of a size. */
type Shape = readonly (number | string)[];

function endsInGrid(shape: Shape, system: System): boolean {
  return shape.length > system.dims &&
    shape.slice(-system.dims).every((size) => typeof size === "string" || size === system.points);
}

/**
 * Opens a model with one input, `[case, history · field, (y,) x]` or `[case, history, field, (y,) x]`, whose
 * first output is the next state. The case axis may be free or fixed.
 */
export async function openOnnxStepper(path: string, system: System, threads?: number): Promise<Stepper> {
  const refuse = (rest: string) => unusableModel(path, rest);
  const runtime = await loadRuntime();
  const session = await runtime.InferenceSession
    .create(path, { intraOpNumThreads: threads ?? 0, logSeverityLevel: 4 })
    .catch((error) => {
      throw refuse(`ONNX Runtime says "${messageOf(error)}". Export it again`);
    });

  const [input, ...others] = session.inputMetadata;
  if (others.length || !input?.isTensor || input.type !== "float32" && input.type !== "float64") {
    throw refuse(
      `its inputs are [${session.inputNames}]. Export it with one float32 or float64 input: the window`,
    );
  }
  const { type: precision, shape } = input;
  const fields = system.fields.length;
  const state = stateSize(system);
  const channels = shape.slice(1, -system.dims).map(Number);
  const history = product(channels) / fields;
  if (!endsInGrid(shape, system) || !Number.isInteger(history) || history < 1) {
    const wanted = `[case, history · ${stateShape(system).join(", ")}]`;
    throw refuse(
      `its input is [${shape.join(", ")}], and ${system.name} needs ${wanted} with a fixed history. ` +
        "Export it in that shape, or name the system and the --points that it was made for",
    );
  }
  const grid = stateShape(system).slice(1);
  const window = history * state;
  const fixedCases = typeof shape[0] === "number" ? shape[0] : undefined;

  const run = async (windows: FloatArray, cases: number): Promise<FloatArray> => {
    const tensor = new runtime.Tensor(precision, windows, [cases, ...channels, ...grid]);
    const outputs = await session.run({ [input.name]: tensor }).catch((error) => {
      throw refuse(
        `ONNX Runtime says "${messageOf(error)}". Check that it runs on [${tensor.dims.join(", ")}]`,
      );
    });
    const { data, dims, type } = outputs[session.outputNames[0]];
    if (data.length === cases * state && endsInGrid(dims, system) && /^float(32|64)$/.test(type)) {
      return data as FloatArray;
    }
    throw refuse(
      `its output is ${type} [${dims.join(", ")}]. Export it to give the next state, ` +
        `float [${[cases, ...stateShape(system)].join(", ")}]`,
    );
  };

  const inFixedBatches = async (windows: FloatArray, cases: number, batch: number): Promise<FloatArray> => {
    const next = new Float64Array(cases * state);
    const part = new (precision === "float32" ? Float32Array : Float64Array)(batch * window);
    for (let first = 0; first < cases; first += batch) {
      part.set(windows.subarray(first * window, (first + batch) * window));
      next.set((await run(part, batch)).subarray(0, (cases - first) * state), first * state);
    }
    return next;
  };

  return {
    history,
    precision,
    step: (windows, cases) =>
      fixedCases && fixedCases !== cases ? inFixedBatches(windows, cases, fixedCases) : run(windows, cases),
    close: () => void session.release(),
  };
}
