import type { Random } from "../runtime/support/random.ts";
import type { SystemDefinition } from "./definition.ts";

/** What `--length`, `--nu`, `--dt` and `--points` vary. */
export interface Parameters {
  /** The side of the periodic domain. */
  length: number;
  /** Grid points along each axis, without the repeated end point. */
  points: number;
  /** The time between frames. */
  dt: number;
  /** The viscosity, for an equation that has one. */
  nu?: number;
}

/** A field, differentiated `dx` times along x and `dy` times along y. */
export interface Factor {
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
  /** For each field, the terms whose sum is its time derivative. */
  equation: Term[][];
  /** Chaotic systems are judged by valid time, and the others by MSE. */
  chaotic: boolean;
  /** The largest |u| that usual states reach. */
  amplitude: number;
  /** The training horizon, in steps. */
  trainSteps: number;
  testSteps: number;
  /** The length of the long stability run and of the timed run, where that is longer than the test. */
  stabilitySteps?: number;
  trainingState(random: Random): Float64Array;
  /** A test state is this after `spinUpSteps` steps of ground truth. */
  testSeed(random: Random): Float64Array;
  spinUpSteps: number;
  truth: TruthResolution;
  /** The statement that this was made from. */
  definition: SystemDefinition;
}

/** How many numbers one state holds. */
export function stateSize(system: System): number {
  return system.fields.length * system.points ** system.dims;
}

/** `[field, (y,) x]`. */
export function stateShape(system: System): number[] {
  return [system.fields.length, ...Array(system.dims).fill(system.points)];
}

export function parametersOf({ length, points, dt, nu }: Parameters): Parameters {
  return nu === undefined ? { length, points, dt } : { length, points, dt, nu };
}
