import type { Random } from "../runtime/support/random.ts";
import type { AuxiliaryField } from "./auxiliary_fields.ts";
import type { SystemDefinition } from "./definition.ts";
import { gridShape, gridSize } from "./grid.ts";
import { type Parameters, parametersOf } from "./parameters.ts";

export { type Parameters, parametersOf };

/** A field, differentiated `dx` times along x and `dy` times along y. */
export interface Factor {
  /** An index into the state's fields followed by the auxiliary ones. */
  field: number;
  dx: number;
  dy: number;
}

export interface Term {
  coefficient: number;
  factors: Factor[];
}

/** Where ground truth starts for states of the usual amplitude, and how far it is refined. */
export interface TruthResolution {
  scheme: "etdrk4" | "rk4";
  /** The widest grid spacing. */
  spacing: number;
  /** The longest time step. RK4 shortens it further where stability asks for that. */
  dt: number;
  /** The largest error allowed at any point, as a share of the field's largest value. The default is 1e-6. */
  tolerance?: number;
}

/** A periodic equation on a grid, with its time step and its initial states. */
export interface System extends Parameters {
  name: string;
  title: string;
  /** The equation as plain text, for reports. */
  formula: string;
  dims: 1 | 2;
  /** Field names. A state is `[field, (y,) x]`. */
  fields: string[];
  /** Derived fields and fixed functions, which terms can use and the state does not hold. */
  auxiliary: AuxiliaryField[];
  /** The equation's own named parameters. */
  constants: Record<string, number>;
  /** For each field, the terms whose sum is its time derivative. */
  equation: Term[][];
  /** Chaotic systems are judged by valid time, and the others by MSE. */
  chaotic: boolean;
  /** Valid time ends when the correlation with the truth falls below this. The default is 0.8. */
  validCorrelation?: number;
  /** The field that is the vorticity of an incompressible flow, if one is. Reports then show its kinetic energy. */
  vorticity?: string;
  /** The largest |u| that usual states reach. */
  amplitude: number;
  /** The training horizon, in steps. */
  trainSteps: number;
  testSteps: number;
  /** The length of the long stability run and of the timed run, where that is longer than the test. */
  stabilitySteps?: number;
  /** The frames wanted of a rollout, where the user has stated them. See `withSteps`. */
  steps?: number;
  trainingState(random: Random): Float64Array;
  /** A test state is this after `spinUpSteps` steps of ground truth. */
  testSeed(random: Random): Float64Array;
  spinUpSteps: number;
  truth: TruthResolution;
  /** The statement that this was made from. */
  definition: SystemDefinition;
}

/** With `withSteps`, a spin-up lasts at most this many times as long as at the equation's own Δt. */
const LONGEST_SPIN_UP = 4;

/** The system for a user who wants just `steps` frames: they are what is trained for, scored and timed. */
export function withSteps(system: System, steps: number | null | undefined): System {
  if (!steps) return system;
  const { stabilitySteps: _noLongRun, ...rest } = system;
  return { ...rest, spinUpSteps: shortenedSpinUp(system), steps, trainSteps: steps, testSteps: steps };
}

/** A spin-up is stated in steps of the equation's own Δt. With frames far apart, as many would take far too long. */
function shortenedSpinUp({ spinUpSteps, dt, definition }: System): number {
  const ownDuration = (definition.spinUpSteps ?? 0) * (definition.parameters.dt ?? dt);
  return Math.min(spinUpSteps, Math.ceil(LONGEST_SPIN_UP * ownDuration / dt));
}

/** How many numbers one state holds. */
export function stateSize(system: System): number {
  return system.fields.length * gridSize(system);
}

/** `[field, (y,) x]`. */
export function stateShape(system: System): number[] {
  return [system.fields.length, ...gridShape(system)];
}
