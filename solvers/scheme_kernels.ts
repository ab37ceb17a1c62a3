import type { Call } from "../runtime/kernels/calls.ts";
import type { Program } from "../runtime/kernels/program.ts";
import type { Tiling } from "../runtime/kernels/tiling.ts";
import type { FloatArray } from "../runtime/support/arrays.ts";

/** One block of cases under a scheme. Frames are planes without a halo, on the system's grid. */
export interface BlockCalls {
  /** Reads the initial states that a table of cases names. */
  load(table: number): Call[];
  step: Call[];
  emit(frame: number): Call[];
}

/** A scheme's kernels. The rollout around it deals with blocks, threads and frames. */
export interface SchemeKernels {
  program: Program;
  tiling: Tiling;
  /** The grid that `load` reads, and what brings initial states to it. */
  inputPoints: number;
  prepare(initial: FloatArray): FloatArray;
  /** Allocates a thread's scratch, and gives a function that allocates one of its blocks. */
  forThread(): () => BlockCalls;
}
