import { existsSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { memoryLimit } from "../machine/memory.ts";
import { InputError } from "./errors.ts";

/** The rest is for the runtime, the system, and what an estimate leaves out. */
const USABLE_SHARE = 0.8;

export function gigabytes(bytes: number): string {
  const size = Number((bytes / 2 ** 30).toPrecision(3));
  return `${size.toLocaleString("en-US", { maximumFractionDigits: 6 })} GB`;
}

/** Refuses work before it starts. `what` follows "Cannot", `remedy` is a sentence, and `most` is a further limit. */
export function checkMemory(bytes: number, what: string, remedy: string, most = Infinity): void {
  const limit = Math.min(most, USABLE_SHARE * memoryLimit());
  if (bytes < limit) return;
  throw new InputError(
    `Cannot ${what}: it needs over ${gigabytes(bytes)} of memory, and can have ${
      gigabytes(limit)
    } here. ${remedy}`,
  );
}

/** Refuses a file that its disk has no room for. */
export function checkDisk(path: string, bytes: number, remedy: string): void {
  const free = freeBytes(nearestExisting(path));
  if (bytes <= free) return;
  const cause = `it needs ${gigabytes(bytes)}, and the disk has ${gigabytes(free)} free`;
  throw new InputError(`Cannot write ${JSON.stringify(path)}: ${cause}. ${remedy}`);
}

/** The path itself, or the closest folder above it that exists. */
export function nearestExisting(path: string): string {
  return existsSync(path) || path === dirname(path) ? path : nearestExisting(dirname(path));
}

/** Some network file systems give no figures, or zeros. */
function freeBytes(path: string): number {
  try {
    const { blocks, bavail, bsize } = statfsSync(path);
    return blocks > 0 ? bavail * bsize : Infinity;
  } catch {
    return Infinity;
  }
}
