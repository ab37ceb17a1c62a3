import type { Gpu } from "../../../runtime/devices/webgpu/gpu.ts";
import type { Launch } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { DeviceCosts } from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { stateSizeOf, tensorsOf } from "../../networks/network.ts";
import type { TrainerSpec } from "../engine.ts";
import { planActivations } from "./activation_plan.ts";
import { Message } from "./message.ts";
import { type ListedLaunch, OptimizerCode } from "./optimizer_code.ts";
import { ParameterLayout } from "./parameter_layout.ts";
import { StepCode } from "./step_code.ts";
import { Workspace } from "./workspace.ts";

/** All of a trainer's code, and the sizes of its buffers. */
export interface TrainingCode {
  workspace: Workspace;
  parameters: ParameterLayout;
  message: Message;
  step: StepCode;
  optimizer: OptimizerCode;
  restart: Launch[];
  optimizerStep: ListedLaunch[];
  lengths: Record<
    "activations" | "gradients" | "slices" | "optimizer" | "message" | "windows" | "parameters",
    number
  >;
}

/** For the largest equal parts of the batch that fit the device's buffers. */
export function planTraining(gpu: Gpu, costs: DeviceCosts, spec: TrainerSpec): TrainingCode {
  const { network, batch, pool } = spec;
  const tensors = tensorsOf(network);
  const parameters = new ParameterLayout(
    [true, false].flatMap((kind) => tensors.filter(({ learnable }) => learnable === kind)),
  );
  const newWorkspace = (): Workspace => new Workspace(gpu, costs, `train ${network.name}`);
  const optimizer = new OptimizerCode(spec, parameters);
  const message = new Message(spec);
  const windows = pool * network.history * stateSizeOf(network);
  const fixedLengths = {
    optimizer: optimizer.plan.length,
    message: message.length,
    windows,
    parameters: parameters.length,
  };

  const mostCases = gpu.limits.bufferNumbers / planActivations(network, { reuses: false }).caseLength;
  const partSizes = range(batch).map((i) => batch - i).filter((cases) =>
    batch % cases === 0 && cases <= mostCases
  );
  for (const cases of newWorkspace().fits(...Object.values(fixedLengths)) ? partSizes : []) {
    const workspace = newWorkspace();
    const step = new StepCode(workspace, spec, parameters, cases);
    // These variants ask for the most space, so the trainer can generate any other once the buffers exist.
    workspace.shaders([
      ...step.forward(true),
      ...step.loss("rms", false, message, optimizer.caseLosses),
      ...step.backward(false),
    ]);
    const restart = message.restartLaunches(workspace.resources(cases));
    const optimizerStep = optimizer.step(step.tensorSlices, workspace.resources(cases));
    const lengths = {
      ...fixedLengths,
      activations: step.activations.length,
      gradients: step.gradientsLength,
      slices: step.slices.length,
    };
    if (workspace.fits(...Object.values(lengths))) {
      return { workspace, parameters, message, step, optimizer, restart, optimizerStep, lengths };
    }
  }
  throw newWorkspace().refusal(
    `its weights, one case or its ${pool} windows are beyond the device's limits`,
    "Use a coarser grid, a smaller network or another engine",
  );
}
