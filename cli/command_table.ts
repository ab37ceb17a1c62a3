import type { Command } from "./command.ts";

export interface CommandEntry {
  summary: string;
  load(): Promise<{ command: Command }>;
}

/** Every command, in the order of `--help`. Only the one that is named gets loaded. */
export const COMMANDS: Record<string, CommandEntry> = {
  all: { summary: "Run the whole study and write a report", load: () => import("./commands/all.ts") },
  sweep: { summary: "Run a study for each value of a parameter", load: () => import("./commands/sweep.ts") },
  train: { summary: "Train a network from the equation alone", load: () => import("./commands/train.ts") },
  solve: { summary: "Make ground truth from initial states", load: () => import("./commands/solve.ts") },
  predict: { summary: "Roll a model out from initial states", load: () => import("./commands/predict.ts") },
  score: { summary: "Score trajectories against the truth", load: () => import("./commands/score.ts") },
  cases: { summary: "Write the test states and their truth", load: () => import("./commands/cases.ts") },
  systems: { summary: "List the built-in equations", load: () => import("./commands/systems.ts") },
  speed: { summary: "Measure the kernels on this machine", load: () => import("./commands/speed.ts") },
  report: { summary: "Write a report from one or more runs", load: () => import("./commands/report.ts") },
  compare: { summary: "Find regressions between two runs", load: () => import("./commands/compare.ts") },
  nightly: {
    summary: "Run the suite and judge it against its history",
    load: () => import("./commands/nightly.ts"),
  },
  import: { summary: "Convert the paper's PyTorch checkpoints", load: () => import("./commands/import.ts") },
  export: { summary: "Write a network as ONNX", load: () => import("./commands/export.ts") },
  doctor: { summary: "List and check the engines", load: () => import("./commands/doctor.ts") },
  hardware: {
    summary: "Time this machine's CPU against its GPU",
    load: () => import("./commands/hardware.ts"),
  },
  "setup-tensorflow": {
    summary: "Set up the tensorflow engine",
    load: () => import("./commands/setup_tensorflow.ts"),
  },
};
