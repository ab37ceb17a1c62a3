// From the slices of the gradient to new weights, as training/optimizer.ts states it. The device decides by itself
// whether the gradient is finite, and if not leaves everything as it was.
import { BufferPlan, type GpuArray } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { sumsOf, totalOverGroup } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import { forEach, type Launch, type Task, THREADS } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { float } from "../../../runtime/devices/webgpu/wgsl.ts";
import { product, range, sum } from "../../../runtime/support/arrays.ts";
import { WEIGHT_PRIOR_WIDTH } from "../../losses/objective.ts";
import { LOG_BETA, stateSizeOf, tensorsOf } from "../../networks/network.ts";
import type { WebgpuResources } from "../../operations/webgpu_interface.ts";
import { ADAM_EPSILON, kernelAxes } from "../../training/optimizer.ts";
import type { TrainerSpec } from "../engine.ts";
import { jobsOf, type ListedProduct, listedProductsTask } from "./listed_products.ts";
import { scalar } from "./message.ts";
import type { ParameterLayout } from "./parameter_layout.ts";
import { gatheringCurvature, rotatingBases, type SoapKernel, turning } from "./soap_products.ts";

/** A launch, and what its `jobs` buffer holds if it has one. */
export interface ListedLaunch {
  launch: Launch;
  jobs?: Uint32Array;
}

/** The weights whose slices one work group adds up. */
const WEIGHTS_A_GROUP = 4 * THREADS;

/** The learnable tensors must come first among the parameters, with ln β as the last of them. */
export class OptimizerCode {
  readonly plan = new BufferPlan("optimizer");
  readonly kernels: SoapKernel[];
  /** The first so many numbers of the buffer are all that must be saved. */
  readonly stateLength: number;
  /** Sums over the updates whose gradient was finite: the objective, the mean r², and 1. */
  readonly totals: GpuArray;
  readonly bases: GpuArray;
  readonly curvatures: GpuArray;
  readonly rotations: GpuArray;
  /** Before clipping. */
  readonly gradient: GpuArray;
  readonly caseLosses: GpuArray;
  /** Adam's 1 − β₁ⁿ and 1 − β₂ⁿ, which are the moments of a gradient that is always 1. */
  private readonly corrections: GpuArray;
  private readonly first: GpuArray;
  private readonly second: GpuArray;
  /** Whether the gradient is finite, and the factor that clips it. */
  private readonly decision: GpuArray;
  /** For each work group of `summingSlices`, its part of the gradient's squared norm and of the weights' prior. */
  private readonly groupSums: GpuArray;
  /** For SOAP: the gradient on its way to a step, and two spare vectors. */
  private readonly turned: GpuArray[];
  private readonly nextBases: GpuArray;
  /** Learnable numbers, with ln β. */
  private readonly count: number;

  constructor(private readonly spec: TrainerSpec, private readonly parameters: ParameterLayout) {
    const { plan } = this;
    const learnable = tensorsOf(spec.network).filter((tensor) => tensor.learnable);
    const sizes = learnable.map(({ shape }) => product(shape));
    let matrices = 0;
    this.kernels = learnable.flatMap((tensor) => {
      const sides = spec.optimizer.kind === "soap" && kernelAxes(tensor);
      if (!sides) return [];
      const axes = sides.map((size) => ({ size, matrix: (matrices += size * size) - size * size }));
      return [{ offset: parameters.placeOf(tensor.name).offset, axes }];
    });
    const count = this.count = sum(sizes);
    this.totals = plan.take(3);
    this.corrections = plan.take(2);
    this.first = plan.take(count);
    this.second = plan.take(count);
    this.bases = plan.take(matrices);
    this.curvatures = plan.take(matrices);
    this.stateLength = plan.length;
    this.gradient = plan.take(count);
    this.decision = plan.take(2);
    this.caseLosses = plan.take(2 * spec.batch);
    this.groupSums = plan.take(2 * sum(sizes.slice(0, -1).map((size) => Math.ceil(size / WEIGHTS_A_GROUP))));
    this.turned = range(this.kernels.length > 0 ? 3 : 0).map(() => plan.take(count));
    this.rotations = plan.take(matrices);
    this.nextBases = plan.take(matrices);
  }

  /** One step of the optimiser. It leaves the slices and the cases' losses at zero for the next update. */
  step(tensorSlices: Map<string, GpuArray>, resources: WebgpuResources): ListedLaunch[] {
    const { kernels, turned, count, decision } = this;
    const isBeta = `i == ${count - 1}u`;
    const clipped = `${this.gradient.at("i")} * select(${decision.at("1u")}, 1.0, ${isBeta})`;
    const move = (direction: string): string =>
      `parameters[i] -= select(${scalar("rate")}, ${scalar("betaRate")}, ${isBeta}) * ${direction};`;
    const isFinite = `${decision.at("0u")} == 1.0`;
    const ifFinite = (code: string): ListedLaunch => ({
      launch: [forEach(count, `if (${isFinite}) { ${code} }`)],
    });
    const opening = [
      this.summingSlices(tensorSlices),
      ...this.deciding(resources).map((launch) => ({ launch })),
    ];
    if (kernels.length === 0) return [...opening, ifFinite(this.adam(clipped) + move("direction"))];

    const value = turned[0].at("i");
    return [
      ...opening,
      { launch: [forEach(count, `${value} = select(0.0, ${clipped}, ${isFinite});`)] },
      ...this.listed([
        ...turning(kernels, turned, this.bases, "into"),
        gatheringCurvature(kernels, turned, this.curvatures),
      ]),
      ifFinite(`${this.adam(value)} ${value} = direction;`),
      ...this.listed(turning(kernels, turned, this.bases, "back")),
      ifFinite(move(value)),
    ];
  }

  /** Turns the bases and the first moment by the `rotations`. */
  rotate(): ListedLaunch[] {
    const { kernels, bases, rotations, nextBases } = this;
    const [first, ...rest] = turning(kernels, [this.first, ...this.turned.slice(1)], rotations, "into");
    return [
      ...this.listed([
        [...first, ...rotatingBases(kernels, { bases, rotations, target: nextBases })],
        ...rest,
      ]),
      { launch: [forEach(bases.length, `${bases.at("i")} = ${nextBases.at("i")};`)] },
    ];
  }

  /** Moves the moments, and declares the `direction` of the step. */
  private adam(gradient: string): string {
    const { beta1, beta2 } = this.spec.optimizer;
    const [first, second] = [this.first.at("i"), this.second.at("i")];
    return `
      let g = ${gradient};
      let m = ${first} + ${float(1 - beta1)} * (g - ${first});
      let v = ${second} + ${float(1 - beta2)} * (g * g - ${second});
      ${first} = m;
      ${second} = v;
      let direction = m / ${this.corrections.at("0u")} / (sqrt(v / ${this.corrections.at("1u")}) + ${
      float(ADAM_EPSILON)
    });`;
  }

  private listed(lists: ListedProduct[][]): ListedLaunch[] {
    const deepest = Math.max(...this.kernels.map(({ axes }) => product(axes.map(({ size }) => size))));
    return lists.filter((list) => list.length > 0).map(jobsOf).map(({ groups, jobs }) => ({
      launch: [listedProductsTask(groups, deepest)],
      jobs,
    }));
  }

  /** Adds up each weight's slices, and with `posterior` the gradient of its prior. */
  private summingSlices(tensorSlices: Map<string, GpuArray>): ListedLaunch {
    const names = ["offset", "size", "slices_start", "slice_count", "done"];
    const jobs = [...tensorSlices].flatMap(([name, slices]) => {
      const { offset, length } = this.parameters.placeOf(name);
      return range(Math.ceil(length / WEIGHTS_A_GROUP))
        .map((group) => [offset, length, slices.offset, slices.length / length, group * WEIGHTS_A_GROUP]);
    });
    const mostSlices = jobs.reduce((most, job) => Math.max(most, job[names.indexOf("slice_count")]), 1);
    const task: Task = {
      groups: jobs.length,
      sharedVectors: THREADS,
      code: `
        ${names.map((name, i) => `let ${name} = jobs[group * ${names.length}u + ${i}u];`).join(" ")}
        var total = vec4f();
        for (var turn = thread; turn < min(size - done, ${WEIGHTS_A_GROUP}u); turn += ${THREADS}u) {
          let i = done + turn;
          let w = parameters[offset + i];
          var g = ${scalar("priors")} * 2.0 * w / (${float(WEIGHT_PRIOR_WIDTH)} + w * w);
          for (var slice = 0u; slice < min(slice_count, ${mostSlices}u); slice++) {
            g += slices[slices_start + slice * size + i];
            slices[slices_start + slice * size + i] = 0.0;
          }
          ${this.gradient.at("offset + i")} = g;
          total += vec4f(g * g, log(1.0 + w * w / ${float(WEIGHT_PRIOR_WIDTH)}), 0.0, 0.0);
        }
        ${totalOverGroup(THREADS)}
        if (thread == 0u) {
          ${this.groupSums.at("2u * group")} = total.x;
          ${this.groupSums.at("2u * group + 1u")} = total.y;
        }`,
    };
    return { launch: jobs.length > 0 ? [task] : [], jobs: Uint32Array.from(jobs.flat()) };
  }

  /** Finds the objective, the gradient of ln β and the gradient's norm, and decides on the step. */
  private deciding({ scratch }: WebgpuResources): Launch[] {
    const { groupSums, caseLosses, decision, totals, corrections, spec: { batch, network, optimizer } } =
      this;
    const pair = (array: GpuArray): string[] => [array.at("2u * i"), array.at("2u * i + 1u")];
    const logBeta = this.parameters.valuesOf(LOG_BETA.name).at("0u", "0u");
    const correct = (beta: number, i: number): string =>
      `${corrections.at(i)} += ${float(1 - beta)} * (1.0 - ${corrections.at(i)});`;
    return sumsOf({
      sums: 1,
      terms: Math.max(groupSums.length / 2, batch),
      term: `
        if (i < ${groupSums.length / 2}u) { total += vec4f(${pair(groupSums)}, 0.0, 0.0); }
        if (i < ${batch}u) {
          total += vec4f(0.0, 0.0, ${pair(caseLosses)});
          ${pair(caseLosses).map((place) => `${place} = 0.0;`).join(" ")}
        }`,
      finish: `
        let norm = sqrt(total.x);
        let squares = total.w;
        var objective = total.z;
        var slope = 0.0;
        if (${scalar("priors")} > 0.0) {
          let linear_in_beta = exp(${logBeta}) * (${scalar("likelihoodWeight")} * squares / 2.0 + ${
        scalar("noiseRate")
      });
          objective = linear_in_beta - ${scalar("noiseCount")} * ${logBeta} + ${scalar("priors")} * total.y;
          slope = linear_in_beta - ${scalar("noiseCount")};
        }
        ${this.gradient.at(this.count - 1)} = slope;
        let is_usable = is_finite(total.x) && is_finite(slope * slope);
        ${decision.at("0u")} = select(0.0, 1.0, is_usable);
        ${decision.at("1u")} = select(1.0, ${scalar("clip")} / norm, norm > ${scalar("clip")});
        if (is_usable) {
          ${[optimizer.beta1, optimizer.beta2].map(correct).join(" ")}
          ${totals.at("0u")} += objective;
          ${totals.at("1u")} += squares * ${float(1 / (batch * stateSizeOf(network)))} / ${scalar("steps")};
          ${totals.at("2u")} += 1.0;
        }`,
    }, scratch);
  }
}
