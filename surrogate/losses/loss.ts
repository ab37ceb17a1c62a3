// A loss says how far a step from u⁰ to u¹ is from a right one, as a field r called the misfit. An objective
// (objective.ts) then turns r into one number. A loss knows nothing of the network that made u¹.
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { CaseValues } from "../../runtime/devices/webgpu/tasks/arrays.ts";
import type { Launch } from "../../runtime/devices/webgpu/tasks/task.ts";
import type { Argument, Call } from "../../runtime/kernels/calls.ts";
import type { DiscreteEquation } from "../../systems/stencils/discretise.ts";
import type { System } from "../../systems/system.ts";
import type { CpuSite } from "../operations/cpu_interface.ts";
import type { Shape } from "../operations/operation.ts";
import type { Tensorflow } from "../operations/tensorflow_interface.ts";
import type { WebgpuResources } from "../operations/webgpu_interface.ts";

export interface Loss {
  name: "residual" | "data";
  /** Whether each update brings true next states, which are some solver's output. */
  takesTargets: boolean;
  cpu(site: CpuLossSite): CpuLoss;
  webgpu(site: WebgpuLossSite): WebgpuLoss;
  tensorflow(site: TensorflowLossSite): TensorflowLoss;
}

export interface CpuLossSite extends CpuSite {
  state: Shape;
  /** The address of the update's Δt. */
  dt: number;
}

/** Addresses for one step of one block. */
export interface LossPlaces {
  old: Argument;
  next: Argument;
  /** The true next state, for a loss that takes targets. */
  target: Argument;
  /** A vector that is 1 in the lanes that hold a case. In the others the misfit must be 0. */
  mask: Argument;
  misfit: number;
  /** With the loss's halo. */
  misfitGradient: number;
  /** Absent where the old state was given, and not made by the network. */
  oldGradient?: Argument;
  nextGradient: Argument;
  /** The thread's own, and kept from `forward` to `backward`. */
  scratch: number;
}

export interface CpuLoss {
  halo: number;
  scratchSize: number;
  forward(places: LossPlaces): Call[];
  /** Adds to the gradients of the two states. */
  backward(places: LossPlaces): Call[];
}

/** Places for one step. */
export interface WebgpuLossSite extends WebgpuResources {
  old: CaseValues;
  next: CaseValues;
  /** As WGSL: a value of case `n`'s true next state, for a loss that takes targets, and the update's Δt. */
  target(n: string, index: string): string;
  dt: string;
  misfit: CaseValues;
  misfitGradient: CaseValues;
  /** Absent where the old state was given, and not made by the network. */
  oldGradient?: CaseValues;
  nextGradient: CaseValues;
}

export interface WebgpuLoss {
  forward: Launch[];
  /** Adds to the gradients of the two states. */
  backward: Launch[];
}

export interface TensorflowLossSite {
  tf: Tensorflow;
  /** du/dt of a state, under the system's equation in this discrete form. */
  tendencyOf(system: System, equation: DiscreteEquation): (u: Field) => Field;
}

/** The misfit of each step along a path of states. The first state was given, and has no target. */
export type TensorflowLoss = (path: Field[], given: { dt: number; targets: Field[] }) => Field[];
