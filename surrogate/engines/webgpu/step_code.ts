// One unrolled step of training, forward and backward. The code is the same for every step and every part of a batch:
// the trainer binds other `activations` to it, and a `position` that says which step and part it is.
import { BufferPlan, type CaseValues, type GpuArray } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { forEachOf, type Launch, type Task } from "../../../runtime/devices/webgpu/tasks/task.ts";
import type { Objective } from "../../losses/objective.ts";
import { layersOf, LOG_BETA, tensorsOfLayer } from "../../networks/network.ts";
import type { Node } from "../../operations/catalogue.ts";
import { type Layer, WINDOW } from "../../operations/operation.ts";
import type { WebgpuKernels } from "../../operations/webgpu_interface.ts";
import type { TrainerSpec } from "../engine.ts";
import { type ActivationPlan, planActivations } from "./activation_plan.ts";
import { layerKernels } from "./layer_kernels.ts";
import { type Message, scalar, slotOf } from "./message.ts";
import { objectiveLaunches } from "./objective_code.ts";
import type { ParameterLayout } from "./parameter_layout.ts";
import type { Workspace } from "./workspace.ts";

const FIRST_CASE = "position[0]";
const STEP = "position[1]";

/** What the `position` buffer holds. */
export function positionOf(firstCase: number, step: number): number[] {
  return [firstCase, step];
}

export class StepCode {
  /** Both grow as code is generated. */
  readonly activations: BufferPlan;
  readonly slices = new BufferPlan("slices");
  /** For each learnable tensor but ln β, the slices of its gradient. */
  readonly tensorSlices = new Map<string, GpuArray>();
  readonly gradientsLength: number;
  private readonly plan: ActivationPlan;
  private readonly layers: Layer<Node>[];
  private readonly window: CaseValues;
  private readonly output: CaseValues;

  /** `cases` is the size of a part of the batch. */
  constructor(
    readonly workspace: Workspace,
    private readonly spec: TrainerSpec,
    private readonly parameters: ParameterLayout,
    readonly cases: number,
  ) {
    this.plan = planActivations(spec.network, { reuses: false });
    this.layers = layersOf(spec.network);
    this.window = this.plan.valuesOf(WINDOW);
    this.output = this.plan.valuesOf(this.layers.at(-1)!.name);
    this.gradientsLength = cases * this.plan.caseLength;
    this.activations = new BufferPlan("activations", this.gradientsLength);
  }

  /** Takes the part's windows from their slots, runs the network, and puts them back moved on. */
  forward(batchStatistics: boolean): Launch[] {
    const { cases, window, output } = this;
    const kernels = this.layers.map((layer) => this.kernelsOf(layer, batchStatistics));
    const each = { n: cases, j: window.length };
    const inSlot = `windows[${slotOf(`${FIRST_CASE} + n`)} * ${window.length}u + j]`;
    const older = window.length - output.length;
    const take = forEachOf(each, `${window.at("n", "j")} = ${inSlot};`);
    const putBack = forEachOf(
      each,
      `
      if (j < ${older}u) { ${inSlot} = ${window.at("n", `j + ${output.length}u`)}; }
      else { ${inSlot} = ${output.at("n", `j - ${older}u`)}; }`,
    );
    return [
      [take, ...kernels.flatMap(({ prepare }) => prepare ?? [])],
      ...kernels.flatMap(({ forward }) => forward),
      [putBack],
    ];
  }

  /** The step's loss, and the gradients of the states before and after it. The first step's window was given. */
  loss(kind: Objective["kind"], isFirst: boolean, message: Message, caseLosses: GpuArray): Launch[] {
    const { spec, cases, window, output } = this;
    const resources = this.workspace.resources(cases);
    const old = window.slice(window.length - output.length, output.length);
    const [misfit, misfitGradient] = [0, 1].map(() => resources.scratch(cases * output.length).byCase(cases));
    const { forward: [first, ...rest], backward } = spec.loss.webgpu({
      ...resources,
      old,
      next: output,
      target: (n, index) => message.target(`${FIRST_CASE} + ${n}`, STEP, index),
      dt: scalar("dt"),
      misfit,
      misfitGradient,
      oldGradient: isFirst ? undefined : old.in("gradients"),
      nextGradient: output.in("gradients"),
    });
    const logBeta = this.parameters.valuesOf(LOG_BETA.name).at("0u", "0u");
    const site = { ...resources, misfit, misfitGradient, caseLosses, firstCase: FIRST_CASE, logBeta };
    return [
      [...first, ...this.startGradients()],
      ...rest,
      ...objectiveLaunches(kind, spec, site),
      ...backward,
    ];
  }

  /** Takes the output's gradient back through the layers. It is the same with either statistics. */
  backward(isFirst: boolean): Launch[] {
    const { plan } = this;
    const wanted = new Set(isFirst ? [] : [WINDOW]);
    for (const layer of this.layers) {
      const learns = tensorsOfLayer(layer).some(({ learnable }) => learnable);
      if (learns || layer.inputs.some((name) => wanted.has(name))) wanted.add(layer.name);
    }
    const gradientOf = (name: string): CaseValues => plan.valuesOf(name).in("gradients");
    return this.layers.filter(({ name }) => wanted.has(name)).reverse().flatMap((layer) =>
      this.kernelsOf(layer, false).backward({
        outputGradient: gradientOf(layer.name),
        inputGradients: layer.inputs.map((name) => wanted.has(name) ? gradientOf(name) : undefined),
        tensorGradient: (part, slices = 1) => {
          const name = `${layer.name}.${part}`;
          this.tensorSlices.set(
            name,
            this.slices.takeOnce(name, slices * this.parameters.placeOf(name).length),
          );
          return this.tensorSlices.get(name)!.byCase(slices);
        },
      })
    );
  }

  private kernelsOf(layer: Layer<Node>, batchStatistics: boolean): WebgpuKernels {
    const kept = (name: string, length: number): GpuArray =>
      this.activations.takeOnce(`${layer.name}.${name}`, length);
    const site = { ...this.workspace.resources(this.cases), members: 1, training: { batchStatistics, kept } };
    return layerKernels(layer, site, this.plan, this.parameters);
  }

  /**
   * The later step has left the gradient of its window, whose states are this step's newer ones and its output. They
   * move to those places, and all else starts from zero.
   */
  private startGradients(): Task[] {
    const { cases, plan: { caseLength } } = this;
    const [window, output] = [this.window, this.output].map((values) => values.in("gradients"));
    const between = caseLength - window.length - output.length;
    const carry = forEachOf(
      { n: cases, j: output.length },
      `
      let has_later = ${STEP} + 1u < u32(${scalar("steps")});
      var carried = 0.0;
      for (var place = j; place < ${window.length}u; place += ${output.length}u) {
        let later = select(0.0, ${window.at("n", "place")}, has_later);
        ${window.at("n", "place")} = carried;
        carried = later;
      }
      ${output.at("n", "j")} = carried;`,
    );
    if (between === 0) return [carry];
    return [
      carry,
      forEachOf({ n: cases, j: between }, `gradients[n * ${caseLength}u + ${window.length}u + j] = 0.0;`),
    ];
  }
}
