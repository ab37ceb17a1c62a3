import type * as Runtime from "onnxruntime-common";
import { type FloatArray, product } from "../../../runtime/support/arrays.ts";
import { messageOf } from "../../../runtime/support/errors.ts";
import { windowThenGrid } from "../declared_inputs.ts";
import { Misfit } from "../model_error.ts";
import { optionsInMetadata } from "../onnx_file.ts";
import type { DeclaredInput, InputPlan } from "../protocol.ts";
import { type Caller, CPU, type HostedModel } from "./hosted_model.ts";
import { inputShapeOf } from "./stepping_loop.ts";

// Deno downloads every package that an import names in a literal, and this one is 300 MB.
const RUNTIME_PACKAGE = "onnxruntime-node";

export async function loadOnnxRuntime(): Promise<typeof Runtime> {
  if (Deno.build.os === "darwin" && Deno.build.arch === "x86_64") {
    throw new Misfit(
      "ONNX Runtime has no build for Intel Macs. Run the model in its own framework, as a .py model",
    );
  }
  try {
    return (await import(RUNTIME_PACKAGE)).default;
  } catch (error) {
    throw new Misfit(
      `${RUNTIME_PACKAGE} did not load: ${messageOf(error)}. Its first use needs the npm registry. ` +
        "Or run the model in its own framework, as a .py model",
    );
  }
}

/** All rollouts share one session, on the CPU provider. */
export async function loadOnnx(runtime: typeof Runtime, path: string, threads = 0): Promise<HostedModel> {
  // Elsewhere the threads may spin from one step to the next, which is fastest: the process is paused between calls.
  const extra = Deno.build.os === "windows" ? { session: { force_spinning_stop: "1" } } : {};
  const session = await runtime.InferenceSession
    .create(path, { intraOpNumThreads: threads, logSeverityLevel: 4, extra })
    .catch((error) => {
      throw new Misfit(`ONNX Runtime says "${messageOf(error)}". Export it again`);
    });
  const inputs = session.inputMetadata.map((input): DeclaredInput =>
    input.isTensor
      ? { name: input.name, type: input.type, shape: input.shape.map((size) => size || "?") }
      : { name: input.name, type: "not a tensor", shape: [] }
  );
  return {
    description: { stated: await optionsInMetadata(path), inputs },
    runtime: { framework: "ONNX Runtime", version: runtime.env.versions.node ?? "", device: CPU },
    open: (plan) => Promise.resolve(callerOf(runtime, session, inputs, plan)),
  };
}

function callerOf(
  runtime: typeof Runtime,
  session: Runtime.InferenceSession,
  inputs: DeclaredInput[],
  plan: InputPlan,
): Caller {
  const [window, second] = windowThenGrid(inputs);
  const windowShape = inputShapeOf(plan);
  const [declaredCases] = window.shape;
  const fixedCases = !plan.hasCaseAxis ? 1 : typeof declaredCases === "number" ? declaredCases : undefined;

  /** The declared sizes win, since they may split the channels further than the plan does. */
  const tensorOf = (
    input: DeclaredInput,
    values: FloatArray,
    shape: number[],
    cases?: number,
  ): Runtime.Tensor => {
    const dims = input.shape.map((size, axis) =>
      typeof size === "number" ? size : axis === 0 && cases ? cases : shape.at(axis - input.shape.length)!
    );
    // A grid whose case axis is fixed at 1 is shared by all the cases.
    const used = values.subarray(0, product(dims));
    if (input.type === "float16") return halfTensor(used, dims);
    if (input.type === "float32") {
      return new runtime.Tensor(used instanceof Float32Array ? used : new Float32Array(used), dims);
    }
    return new runtime.Tensor(used instanceof Float64Array ? used : new Float64Array(used), dims);
  };

  let lastDims: readonly number[] = [];
  let lastCases = 1;
  return {
    fixedCases,
    async call(input, cases, grid) {
      const feeds = {
        [window.name]: tensorOf(window, input, windowShape, plan.hasCaseAxis ? cases : undefined),
      };
      if (grid) {
        feeds[second.name] = tensorOf(
          second,
          grid,
          plan.grid!.shape,
          plan.grid!.hasCaseAxis ? cases : undefined,
        );
      }
      const outputs = await session.run(feeds).catch((error) => {
        const dims = feeds[window.name].dims.join(", ");
        throw new Misfit(`ONNX Runtime says "${messageOf(error)}". Check that it runs on [${dims}]`);
      });
      const { data, dims, type } = outputs[session.outputNames[0]];
      if (!/^float(16|32|64)$/.test(type)) {
        throw new Misfit(`its output is ${type}. Export it to give float16, float32 or float64`);
      }
      lastDims = dims;
      lastCases = cases;
      return data instanceof Uint16Array
        ? new Float16Array(data.buffer, data.byteOffset, data.length)
        : data as FloatArray;
    },
    lastShape: () =>
      !plan.hasCaseAxis ? [...lastDims] : lastDims[0] === lastCases ? lastDims.slice(1) : undefined,
    close() {},
  };
}

/** The Tensor class would hold a Float16Array, which the runtime's native side takes for an empty array. */
function halfTensor(values: FloatArray, dims: number[]): Runtime.Tensor {
  const data = new Uint16Array(new Float16Array(values).buffer);
  return { type: "float16", location: "cpu", data, dims } as unknown as Runtime.Tensor;
}
