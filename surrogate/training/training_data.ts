/** Trajectories to train on. They are handed in, so nothing in `surrogate/` runs a solver or opens a user's file. */
export interface TrainingData {
  record: DataRecord;
  /** `[frame, field, (y,) x]`, from frame 0 to frame `record.steps`. It may be a view, so it must not be changed. */
  read(caseIndex: number, firstFrame: number, frames: number): Float32Array;
}

/** What a model file and a report say of the trajectories that trained a network. */
export interface DataRecord {
  /** Made by one of our solvers, or given by the user. */
  origin: "solver" | "user";
  /** The solver's setting in words, or the file's name. */
  source: string;
  cases: number;
  /** The frames that follow frame 0. */
  steps: number;
  /** Wall-clock for making them. Null where the user did not say. */
  seconds: number | null;
  /** Changes with the trajectories. */
  fingerprint: string;
  /** For the user's: the seeds and the count of the test cases that were looked for, and how many cases that cost. */
  heldOut?: { seeds: number[]; testCases: number; removedCases: number };
}
