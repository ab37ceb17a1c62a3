// The file that `hardware` writes and `report` merges. It is plain JSON.
import { InputError } from "../../runtime/support/errors.ts";
import type { Examination } from "../platform/examine_engine.ts";
import type { FiniteOrNull, Provenance } from "../results/results.ts";
import { damagedPart, type Outline } from "../results/results_outline.ts";

export const HARDWARE_FORMAT = "fairstep-hardware/1";

export interface HardwareRecord extends Provenance {
  format: typeof HARDWARE_FORMAT;
  /** ISO 8601. */
  created: string;
  threads: number;
  /** The CPU's engine comes first. Only those that are `ok` were timed. */
  engines: Examination[];
  times: HardwareTime[];
}

/** One piece of work on one engine. */
export interface HardwareTime {
  system: string;
  /** A solver's setting, a network's rollout or its training update, in words. */
  work: string;
  engine: string;
  /** A rollout alone and in its best batch, or an update on the recipe's batch. */
  workload: "single" | "batch" | "update";
  cases: number;
  /** For one frame of one case, or for one update. Null if the work failed. */
  seconds: FiniteOrNull;
  /** Whether other programs were using the processor meanwhile. */
  busy?: boolean;
  /** Why there is no time. */
  failure?: string;
}

const OUTLINE: Outline = {
  created: "string",
  version: "string",
  threads: "number",
  machine: { host: "string", cpu: "string" },
  engines: [({ device }): Outline => ({
    engine: "string",
    status: "string",
    ...device !== undefined && { device: { kind: "string", description: "string" } },
  })],
  times: [({ seconds }): Outline => ({
    system: "string",
    work: "string",
    engine: "string",
    workload: "string",
    cases: "number",
    seconds: seconds === null ? "null" : "number",
  })],
};

/** Nothing if `path` is not a file that `hardware` wrote. */
export async function readHardware(path: string): Promise<HardwareRecord | undefined> {
  const record = await Deno.readTextFile(path).then(JSON.parse).catch(() => undefined);
  if (typeof record?.format !== "string" || !record.format.startsWith("fairstep-hardware/")) return undefined;
  const refuse = (why: string) => new InputError(`Cannot read the times in ${JSON.stringify(path)}: ${why}`);
  if (record.format !== HARDWARE_FORMAT) {
    throw refuse(
      `its format is ${
        JSON.stringify(record.format)
      }, and this version reads ${HARDWARE_FORMAT}. Update fairstep`,
    );
  }
  const missing = damagedPart(record, OUTLINE);
  if (missing) throw refuse(`it is damaged at ${missing}. Run "fairstep hardware" again`);
  return record;
}
