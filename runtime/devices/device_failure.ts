import { RunError } from "../support/errors.ts";
import type { Device, GpuEngineName } from "./device.ts";

/** Turns a driver's own words into an error with a remedy. */
export function deviceFailure(engine: GpuEngineName, device: Device, cause: string): RunError {
  const [what, remedy] = /\bOOM\b|memory/i.test(cause)
    ? ["its memory is full", "Close other programs that use it, ask for fewer cases, or use a CPU engine"]
    : ["the device was lost or failed", "Run the command again, or use another engine"];
  return new RunError(
    `Cannot go on with the ${engine} engine on ${device.description}: ${what} ` +
      `(${cause.replace(/\s+/g, " ").trim()}). ${remedy}. Training resumes from its last checkpoint`,
  );
}
