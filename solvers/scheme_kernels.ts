import type { Call } from "../runtime/kernels/calls.ts";
import type { Sampling } from "../runtime/kernels/case_tables.ts";
import type { Program } from "../runtime/kernels/program.ts";
import type { Tiling } from "../runtime/kernels/tiling.ts";
import type { FloatArray } from "../runtime/support/arrays.ts";

/** The calls that run a scheme on one block of cases, which is as many as share a vector's lanes. */
export interface BlockCalls {
  /** Reads the initial states that a table of cases names. */
  load(table: number): Call[];
  /** One step of the length that the kernels were made for. */
  step: Call[];
  /** One step of any length, in a scheme whose settings can have `laterSteps`. */
  stepOf?(length: number): Call[];
  /** Writes the current state on the system's grid, as planes of the tiling without a halo. */
  emit(frame: number): Call[];
}

/** A scheme's kernels. The rollout around them deals with blocks, threads and frames. */
export interface SchemeKernels {
  program: Program;
  tiling: Tiling;
  /** A block is one case, and `emit` writes it as a plain `[field, (y,) x]` array. */
  emitsPlainFrames?: boolean;
  /** The grid that `load` reads, and what brings initial states to it. */
  inputPoints: number;
  /** Where that grid is part of the system's, its points are picked out as the states are handed over. */
  sampling?: Sampling;
  prepare(initial: FloatArray): FloatArray;
  /** Allocates a thread's scratch, and gives a function that allocates one of its blocks. */
  forThread(): () => BlockCalls;
}
