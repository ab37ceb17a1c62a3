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
}

export interface RunOptions extends Reporting {
  /** The run's folder. */
  out: string;
  /** False takes no truth, model or job record from an earlier run. A path is a cache in place of the usual one. */
  cache?: boolean | string;
}
