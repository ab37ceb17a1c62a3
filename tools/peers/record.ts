import type { Provenance } from "../../suites/results/results.ts";

export const RECORD_FORMAT = "fairstep-peers/1";

export const PARTS = ["rollout", "train", "networks", "solver", "plain-c", "growth"] as const;
export type Part = typeof PARTS[number];

/** Whom the native engine is timed against, and what the tables call them. */
export const ALTERNATIVES = {
  eager: "PyTorch eager",
  compile: "torch.compile",
  onnx: "ONNX Runtime",
  jax: "JAX",
  exponax: "exponax",
  "jax-cfd": "jax-cfd",
  c: "plain C",
  wasm: "wasm",
  "one-thread": "one thread",
} as const;
export type Alternative = keyof typeof ALTERNATIVES;

export const PEERS_OF = {
  rollout: ["eager", "compile", "onnx"],
  train: ["eager", "compile"],
  networks: ["eager", "compile", "onnx", "jax"],
  solver: ["exponax", "jax-cfd"],
  "plain-c": ["c"],
} as const;

/** The peers that can do one part's work on a system. jax-cfd solves only Navier-Stokes. */
export function peersFor({ system, part }: Pick<Comparison, "system" | "part">): Alternative[] {
  return PEERS_OF[part].filter((peer) => peer !== "jax-cfd" || system === "kolmogorov");
}

/** The times of one implementation in one comparison. */
export interface Measurement {
  /** The fastest of the settings that were tried. */
  setting: string;
  /** Seconds for one step of one case, a sample a round. */
  samples: number[];
  /** The largest relative difference from the native engine's outputs. */
  difference?: number;
  /** A solver's valid time or MSE. */
  accuracy?: number;
}

/** One row of the tables: the same work, timed on the native engine and on its alternatives. */
export interface Comparison {
  system: string;
  part: keyof typeof PEERS_OF;
  batch: number;
  /** One of APEBench's, in the part `networks`. */
  network?: string;
  /** The grid, where it is not the system's own. */
  points?: number;
  /** Operations in one step of one case, and the FMA peak measured beside them. */
  flops?: number;
  peak?: number;
  entries: { native: Measurement } & Partial<Record<Alternative, Measurement>>;
}

export interface GrowthRun {
  cases: number;
  steps: number;
  seconds: number;
  peakBytes: number;
}

export interface Growth {
  system: string;
  part: "growth";
  base: GrowthRun;
  moreCases: GrowthRun;
  moreSteps: GrowthRun;
}

export interface PeersRecord extends Provenance {
  format: typeof RECORD_FORMAT;
  command: string;
  threads: number;
  versions: Record<string, string>;
  rows: (Comparison | Growth)[];
  /** Rows that could not be measured, each with its reason. */
  failures: string[];
}
