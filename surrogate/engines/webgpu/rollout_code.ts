// A run of frames loads the windows, and then takes each step with one launch for each layer and one that records it.
import type { Gpu } from "../../../runtime/devices/webgpu/gpu.ts";
import type { CaseValues } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { forEachOf, type Shader, type Task } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { type DeviceCosts, evenPiece } from "../../../runtime/devices/webgpu/tasks/tile_cost.ts";
import type { RolloutSize } from "../../../systems/contender.ts";
import { layersOf, type Network, stateSizeOf, tensorsOf, type Weights } from "../../networks/network.ts";
import { foldedNorm } from "../../operations/batch_norm.ts";
import { type Node, operationOf } from "../../operations/catalogue.ts";
import { type Layer, WINDOW } from "../../operations/operation.ts";
import { planActivations } from "./activation_plan.ts";
import { layerKernels } from "./layer_kernels.ts";
import { ParameterLayout } from "./parameter_layout.ts";
import { Workspace } from "./workspace.ts";

/** The code for `cases` cases under each of `members` members. */
export interface RolloutCode {
  members: number;
  cases: number;
  workspace: Workspace;
  parameters: ParameterLayout;
  lengths: Record<"activations" | "frames" | "windows" | "parameters", number>;
  load: Shader[];
  layers: Shader[];
  record: Shader[];
}

/**
 * What the `clock` buffer holds before a run of frames: the frame's number, how many are wanted, and whether `windows`
 * holds initial states. Each step writes the next one's clock to another buffer, so all steps can share their dispatches.
 */
export function clockOf(frames: number, isFresh: boolean): Uint32Array {
  return Uint32Array.of(0, frames, Number(isFresh));
}

/** For the largest even share of the work that fits the device's buffers. */
export function planRollout(
  gpu: Gpu,
  costs: DeviceCosts,
  network: Network,
  members: number,
  { cases, frames }: RolloutSize,
): RolloutCode {
  const ofCase = Math.max(
    planActivations(network, { reuses: true }).caseLength,
    frames * stateSizeOf(network),
  );
  for (let most = Math.max(1, Math.floor(gpu.limits.bufferNumbers / ofCase));;) {
    const share = {
      cases: evenPiece(cases, most),
      members: evenPiece(members, Math.max(1, Math.floor(most / cases))),
    };
    const workspace = new Workspace(gpu, costs, `run ${network.name}`);
    const code = rolloutCode(workspace, network, share, frames);
    if (workspace.fits(...Object.values(code.lengths))) return code;
    most = Math.floor(share.cases * share.members / 2);
    if (most > 0) continue;
    throw workspace.refusal(
      `one case, with ${frames} frames at a time, is beyond its limits`,
      "Use a coarser grid or a CPU engine",
    );
  }
}

/** The weights, and for each batch norm the pairs that its running statistics fold into. */
export function withFoldedNorms(network: Network, weights: Weights): Weights {
  const folded = normedLayers(network).map(({ name }) => {
    const parts = ["scale", "shift", "mean", "var"].map((part) => [part, weights[`${name}.${part}`]]);
    return [`${name}.norm`, Float32Array.from(foldedNorm(Object.fromEntries(parts)))];
  });
  return { ...weights, ...Object.fromEntries(folded) };
}

function normedLayers(network: Network): Layer<Node>[] {
  return layersOf(network).filter((layer) => operationOf(layer).hasBatchNorm?.(layer));
}

function rolloutCode(
  workspace: Workspace,
  network: Network,
  share: { members: number; cases: number },
  frames: number,
): RolloutCode {
  const plan = planActivations(network, { reuses: true });
  const parameters = new ParameterLayout([
    ...tensorsOf(network).slice(0, -1),
    ...normedLayers(network).map(({ name, inputShapes: [x] }) => ({
      name: `${name}.norm`,
      shape: [x.channels, 2],
    })),
  ]);
  const cases = share.members * share.cases;
  const window = plan.valuesOf(WINDOW);
  const output = plan.valuesOf(network.nodes.at(-1)!.name);
  const launches = layersOf(network).flatMap((layer) =>
    layerKernels(layer, { ...workspace.resources(cases), members: share.members }, plan, parameters).forward
  );
  const load = forEachOf(
    { n: cases, j: window.length },
    `
    let initial = n % ${share.cases}u * ${output.length}u + j % ${output.length}u;
    ${window.at("n", "j")} = windows[select(i, initial, clock[2] == 1u)];`,
  );
  return {
    ...share,
    workspace,
    parameters,
    lengths: {
      activations: cases * plan.caseLength,
      frames: cases * frames * output.length,
      windows: cases * window.length,
      parameters: share.members * parameters.length,
    },
    load: workspace.shaders([[load]]),
    layers: workspace.shaders(launches),
    record: workspace.shaders([[recordTask(cases, window, output)]]),
  };
}

/** Writes the frame, and moves the window on. After the last frame the window is kept for the next run. */
function recordTask(cases: number, window: CaseValues, output: CaseValues): Task {
  const size = output.length;
  return forEachOf(
    { n: cases, j: size },
    `
    let frame = clock[0];
    let count = clock[1];
    if (i == 0u) { next_clock[0] = frame + 1u; next_clock[1] = count; }
    let newest = ${output.at("n", "j")};
    frames[(n * count + frame) * ${size}u + j] = newest;
    for (var place = j; place < ${window.length}u; place += ${size}u) {
      var value = newest;
      if (place + ${size}u < ${window.length}u) { value = ${window.at("n", `place + ${size}u`)}; }
      ${window.at("n", "place")} = value;
      if (frame + 1u == count) { windows[n * ${window.length}u + place] = value; }
    }`,
  );
}
