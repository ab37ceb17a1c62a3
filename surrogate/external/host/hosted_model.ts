import type { FloatArray } from "../../../runtime/support/arrays.ts";
import type { Description, InputPlan, Probe } from "../protocol.ts";

/** A TypeScript module or an ONNX file, loaded in the child process. */
export interface HostedModel {
  description: Description;
  runtime: Pick<Probe, "framework" | "version" | "device">;
  /** The set-up of one rollout. */
  open(plan: InputPlan): Promise<Caller>;
}

/** Calls a model on flat arrays that are laid out as it takes them. */
export interface Caller {
  /** The number of cases that every call must have, if the model fixes that. */
  fixedCases?: number;
  call(input: FloatArray, cases: number, grid?: FloatArray): ArrayLike<number> | Promise<ArrayLike<number>>;
  /** The shape of one case of the last answer, where answers have shapes. */
  lastShape?(): number[] | undefined;
  close(): void;
}

export const CPU = { kind: "cpu", name: "CPU" } as const;
