// The shape of results.json. It is plain JSON: a number that is not finite is null, never zero.
import type { SolverSetting } from "../../solvers/solver_setting.ts";
import type { ModelFacts } from "../../surrogate/external/model_facts.ts";
import type { ModelRequest } from "../../surrogate/external/model_request.ts";
import type { TrainingRecord } from "../../surrogate/model.ts";
import type { LossName, ProfileName, RecipeChanges, RecipeName } from "../../surrogate/training/recipe.ts";
import type { DataRecord } from "../../surrogate/training/training_data.ts";
import type { QuotedFigures } from "../../systems/presets/presets.ts";
import type { Parameters } from "../../systems/system.ts";
import type { DataChoice } from "../training_data/data_choice.ts";
import type { Examples } from "./results_examples.ts";
import type { Scores, Stability, Uncertainty } from "./results_scores.ts";
import type { TruthRecord } from "./results_truth.ts";
import type { Ladder, Timings, Verdict, Warning } from "./results_verdict.ts";

export type * from "./results_examples.ts";
export type * from "./results_scores.ts";
export type * from "./results_truth.ts";
export type * from "./results_verdict.ts";

export const RESULTS_FORMAT = "fairstep-results/1";

export interface Results extends Provenance {
  format: typeof RESULTS_FORMAT;
  /** ISO 8601. */
  created: string;
  settings: Settings;
  /** Every planned job, in order. One that failed or never ran is a hole. */
  jobs: JobResult[];
}

export interface Provenance {
  version: string;
  /** Null outside a git checkout. */
  commit: string | null;
  /** Whether the checkout differed from that commit. */
  dirty: boolean;
  /** Where the jobs were merged. Times belong to each job's own machine. */
  machine: Host;
}

export interface Host {
  host: string;
  cpu: string;
  cores: number;
  memoryGb: number;
  /** For example `linux x86_64`. */
  platform: string;
  /** For example `Deno 2.9.6`. */
  runtime: string;
}

/** All that it takes to do a run again. */
export interface Settings {
  /** `custom` is a user's own trajectories. */
  profile: ProfileName | "custom";
  /** Fixes the cases. Networks are trained from `seed`, `seed` + 1 and so on. */
  seed: number;
  seeds: number;
  pretrained: boolean;
  /** Null is the profile's own. */
  recipe: RecipeName | null;
  /** As asked for, so possibly `auto`. */
  engines: string[];
  /** Null is one for each performance core. */
  threads: number | null;
  systems: SystemChoice[];
  /** Paths of the user's own models. */
  contenders: string[];
  /** The same models in full. Release 0.1.0 wrote none of the keys from here on. */
  models?: ModelRequest[];
  /** Our own networks, as `--network` takes them. */
  networks?: string[];
  /** The batch that every contender is timed on. Without it, each gets its best. */
  batch?: number | null;
  /** In place of the systems' own threshold for valid time. */
  validCorrelation?: number | null;
  /** The frames wanted of a rollout, in place of the systems' and the profile's own. */
  steps?: number | null;
  /** What our networks learn from. With `data` and no file, a solver makes the trajectories. */
  loss?: LossName;
  data?: DataChoice | null;
  recipeChanges?: RecipeChanges;
}

export interface SystemChoice {
  name: string;
  /** A built-in name, or the path of an equation file. */
  source: string;
  /** The parameters that were set by flags, the equation's own included. */
  overrides: Partial<Parameters>;
  sizes: Sizes;
}

export interface Sizes {
  /** Test cases, and the steps that each is scored on. */
  cases: number;
  steps: number;
  /** The long run's steps; 0 if there is none. */
  stabilitySteps: number;
  /** Cases that choose the ladder's rung. */
  selectionCases: number;
  /** Cases that run together, in scoring and in the timed batch. */
  batch: number;
  /** Posterior draws, the test cases that they run on, and the separate cases that fit the scale on σ. */
  draws: number;
  ensembleCases: number;
  calibrationCases: number;
  /** Test cases on which the truth is refined again. */
  refinedCases: number;
  /** How wide a search the ladder makes. */
  ladder: "least" | "usual" | "wide";
  /** Timing samples, and the seconds after which one sample is cut short. */
  samples: number;
  sampleSeconds: number;
}

/** One independent piece of a run. */
export interface Job {
  /** For example `ks-seed0-auto`. Safe as a file name. */
  id: string;
  system: string;
  /** The training seed. */
  seed: number;
  /** As asked for. */
  engine: string;
}

export type JobResult = FinishedJob | FailedJob;

export interface FailedJob extends Job {
  status: "failed";
  error: string;
  /** Present if the job failed because every surrogate did. */
  failures?: ContenderFailure[];
}

/** A surrogate that failed, and so is not among its job's contenders. */
export interface ContenderFailure extends Pick<ContenderResult, "id" | "role" | "label"> {
  /** What it was doing, such as `loading`, `training`, `scoring` or `timing`. */
  stage: string;
  error: string;
  /** The model's own, if it left one. */
  traceback: string | null;
}

export interface FinishedJob extends Job {
  status: "done";
  machine: Host;
  /** What `engine` came to. */
  device: Device;
  about: SystemFacts;
  truth: TruthRecord;
  /** For a user's own files: the parameters and axes that they were read with, and where each came from. */
  reading?: string;
  /** DenseED's record, or null if the job has no DenseED. `networksOf` gives every network. */
  model: ModelRecord | null;
  /** Release 0.1.0 wrote none. */
  networks?: NetworkRecord[];
  contenders: ContenderResult[];
  failures?: ContenderFailure[];
  /** Reasons to doubt the scores or the verdicts. */
  warnings?: Warning[];
  /** Of DenseED's ensemble. */
  uncertainty: Uncertainty | null;
  ladder: Ladder | null;
  verdicts: Verdict[];
  examples: Examples;
  /** Wall-clock seconds by stage. A stage served from the cache is short. */
  stageSeconds: Record<string, number>;
}

export interface Device {
  /** `native`, `wasm`, `tensorflow` or `webgpu`. */
  engine: string;
  /** The CPU or the adapter. */
  name: string;
  /** A GPU imitated on the CPU, whose times say nothing about a real one. */
  software: boolean;
  threads: number;
}

export interface SystemFacts extends Parameters {
  title: string;
  formula: string;
  dims: 1 | 2;
  fields: string[];
  /** Accuracy is the median valid time if so, and else the median MSE. */
  chaotic: boolean;
  /** The equation's own named parameters. Each is also a key of these facts, as `length` is. */
  constants?: Record<string, number>;
  /** Valid time ends when the correlation falls below this. Absent for the usual 0.8. */
  validCorrelation?: number;
  /** The field that is a flow's vorticity, if one is. */
  vorticity?: string;
  trainSteps: number;
  /** The length of the run that every time refers to. */
  timedSteps: number;
  /** The true frames that come before the first scored one. Every contender starts from the last. The default is 1. */
  inputFrames?: number;
  /** Only for the paper's systems at the paper's parameters. */
  quoted: QuotedFigures | null;
}

export interface ModelRecord {
  origin: "trained" | "bundled";
  parameters: number;
  /** Relative to the run's folder. */
  file: string;
  /** The recipe, the cost and the training curve. */
  training: TrainingRecord | null;
  /** Whether training used any solver's output. Absent where that is not known. */
  sawSolverOutput?: boolean;
}

/** One of our networks in a job. */
export interface NetworkRecord extends ModelRecord {
  /** As `--network` takes it. */
  name: string;
  /** Contender ids. There is an ensemble only if the model has a posterior. */
  contender: string;
  ensemble: string | null;
  uncertainty: Uncertainty | null;
}

/** Where a user's model, or a file of its predictions, came from. */
export interface ModelSource {
  file: string;
  /** Changes with the file, the weights that it refers to, and the flags that say how to run it. */
  fingerprint: string;
  /** Null outside a git checkout. */
  repository: Revision | null;
  /** What ran it, and what was inferred about it. A file of predictions has none. */
  facts?: ModelFacts;
  /** For one of our own model files that says so. */
  sawSolverOutput?: boolean;
  data?: DataRecord;
}

export interface Revision {
  commit: string;
  /** Whether the checkout differed from that commit. */
  dirty: boolean;
}

/**
 * `network` is one of our networks, and `ensemble` the mean of its posterior's draws. `persistence` is "nothing changes". `implicit` is
 * the loss's own scheme. `paper-solver` stands for the paper's baseline, and `solver` is a rung of the ladder.
 */
export type Role = "network" | "ensemble" | "user" | "persistence" | "implicit" | "paper-solver" | "solver";

export interface ContenderResult {
  /**
   * The same from run to run: `user:<name>`, `solver:<engine>:<setting in words>`, or else the role. For any network
   * but DenseED, `network:<name>` and `ensemble:<name>`.
   */
  id: string;
  role: Role;
  label: string;
  /** What it ran on; null if that is not ours to know. */
  engine: string | null;
  setting?: SolverSetting;
  /** For a user's model. */
  source?: ModelSource;
  /** On the test cases. The ensemble runs on the first `ensembleCases` of them. */
  scores: Scores;
  stability?: Stability;
  timings: Timings;
}
