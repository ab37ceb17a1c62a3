import type { ModelKind } from "./model_request.ts";

/** What ran, and how it was read. It is plain JSON, for the results and the report. */
export interface ModelFacts {
  kind: ModelKind;
  /** Such as "PyTorch", "JAX", "NumPy", "ONNX Runtime", "Deno" or "fairstep". */
  framework: string;
  version: string;
  /** Null for one of our own networks, which runs on the same engine as the solvers. */
  device: ModelDevice | null;
  /** Every model option that is in force, stated or not, as it would be typed. */
  options: Record<string, string>;
  /** What nobody stated and fairstep inferred, a sentence each. */
  inferred: string[];
  /** Changes with the model's file, its options, and the other files that it is known to read. */
  fingerprint: string;
  /** Of its answer to one fixed state. It shows a change in weights that `fingerprint` cannot see. */
  answerDigest: string;
  /** Starting its process, loading it, and its first call. */
  loadSeconds: number;
}

export interface ModelDevice {
  kind: "cpu" | "gpu" | "tpu" | "other";
  /** Such as "CPU" or "NVIDIA A100". */
  name: string;
}
