import type { Sampling } from "../timing/timing.ts";

/** Called often. A new `stage` ends the one before. */
export type Progress = (stage: string, done: number, total: number) => void;

/** The progress of one stage. */
export type Tick = (done: number, total: number) => void;

export interface Reporting {
  /** Takes a line for the user, such as the engine that was chosen. */
  note?: (line: string) => void;
  /** Takes a reason to doubt the results, or news of a failure. */
  warn?: (line: string) => void;
  progress?: Progress;
  /** Ends the stage that `progress` named last, which has failed. */
  abandonStage?: () => void;
}

export interface RunOptions extends Reporting {
  /** The run's folder. */
  out: string;
  /** Takes no truth, model or job record from an earlier run, and leaves nothing in the cache. */
  fresh?: boolean;
  /** Where truth and models are cached. The default is shared by all runs. */
  cacheFolder?: string;
  /** How to time the contenders. The default is the profile's way. */
  sampling?: Sampling;
}
