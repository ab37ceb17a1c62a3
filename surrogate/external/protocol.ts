// How fairstep talks to the process that runs a user's model. `host/main.ts` and `python/fairstep_host.py` are the
// two programs on the other side.
//
// A request is a line of JSON on the child's standard input. A message back is a line on its standard output that
// starts with a random marker, so nothing that the model prints can be taken for one. Arrays go through a file that
// both sides hold open, as `[frame, case, …stateShape]`. They are float64 if the model is, and otherwise float32.
// The child knows nothing of fields, axes or units: it follows a `StepPlan`.
import type { ModelDevice } from "./model_facts.ts";
import type { ModelPrecision } from "./model_options.ts";

/** How one case's frames, `[frame, …stateShape]`, are turned into one of the model's arrays. */
export interface Arrangement {
  /** The frames' axes are put in this order, */
  order: number[];
  /** and the result is given this shape. */
  shape: number[];
}

export interface InputPlan {
  precision: ModelPrecision;
  /** Only for Python. */
  framework?: string;
  device?: string;
  /** False for a model that takes one case at a time. */
  hasCaseAxis: boolean;
  /** A state's three axes, in the order that the model has them. A 1D system's y has size 1. */
  stateShape: number[];
  history: number;
  input: Arrangement;
  grid?: {
    /** After or before the states along `axis` of one case's input, or as a second input. */
    place: "last" | "first" | "input";
    axis: number;
    hasCaseAxis: boolean;
    /** For one case. */
    shape: number[];
    values: number[];
  };
}

/** One call: next frames = output × scale + shift, plus the newest state if the output is an increment. */
export interface StepPlan extends InputPlan {
  outputFrames: number;
  output: Arrangement;
  increment: boolean;
  /** A number for each value of a state. Absent where the output needs no rescaling. */
  rescale?: { scale: number[]; shift: number[] };
}

/** An input as an ONNX file declares it. A free axis has a name in place of a size. */
export interface DeclaredInput {
  name: string;
  type: string;
  shape: (number | string)[];
}

/** What a model says about itself once it is loaded. */
export interface Description {
  /** Model options, in the model's own words. */
  stated: Record<string, unknown>;
  /** Options that follow from what kind of object a Python model is. */
  detected?: Record<string, unknown>;
  inputs?: DeclaredInput[];
  /** What the user should know about how the model was taken. */
  remarks?: string[];
  /** The user's own files that loading it opened. */
  filesRead?: string[];
}

/** What one call gave, and what ran it. */
export interface Probe {
  /** With the case axis. A flat array has one axis. */
  shape: number[];
  framework: string;
  version: string;
  device: ModelDevice;
  remarks?: string[];
}

/** Each request's arguments and result. `probe`, `start` and `time` read a window, and `advance` writes frames. */
export interface Requests {
  load(request: { path: string; system: object; threads?: number }): Description;
  probe(request: { plan: InputPlan; cases: number }): Probe;
  open(request: { id: number; plan: StepPlan; cases: number; frames: number }): void;
  start(request: { id: number; cases: number }): void;
  advance(request: { id: number; frames: number }): void;
  time(request: { id: number; cases: number; steps: number; repeats: number }): {
    starting: number;
    advancing: number;
  };
  close(request: { id: number }): void;
}

/** The parts of a `ModelError`. `cause` ends with its remedy. */
export interface Failure {
  cause: string;
  traceback?: string;
  isMisfit?: boolean;
}

export type Message =
  /** The first of all: the child now leads the process group of this number. */
  | { leader: number }
  | { result: unknown }
  | { failure: Failure }
  | SignOfLife;

/** The next may take `allowance` times the limit for a step, and `plusSeconds` more. Null allows any time. */
export interface SignOfLife {
  allowance: number | null;
  plusSeconds?: number;
}

/** The allowance for loading a model and for compiling it. */
export const SET_UP_ALLOWANCE = 5;

/** The type of the arrays that cross. Half-precision states are kept in float32, so that increments add up. */
export function carrierOf(precision: ModelPrecision): Float32ArrayConstructor | Float64ArrayConstructor {
  return precision === "float64" ? Float64Array : Float32Array;
}
