// The system's own file locks. One ends with its process, however that ends, so none is ever stale.
import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";

/** `unavailable` is a file system that has no locks, or a place that cannot be written. */
export type LockOutcome = "locked" | "held by another" | "unavailable";

/** Locks `file`, which was opened for writing at `path`, until it is closed. */
export function lockOpenFile(file: Deno.FsFile, path: string): LockOutcome {
  try {
    if (!file.tryLockSync(true)) return "held by another";
  } catch {
    return "unavailable";
  }
  // The last holder may have removed the file since it was opened, and a lock on that keeps nobody out.
  try {
    return Deno.statSync(path).ino === file.statSync().ino ? "locked" : "held by another";
  } catch {
    return "held by another";
  }
}

/** Makes and locks a file, which is removed again when the result is disposed of. */
export function tryLock(path: string): Disposable | Exclude<LockOutcome, "locked"> {
  let file: Deno.FsFile;
  try {
    mkdirSync(dirname(path), { recursive: true });
    file = Deno.openSync(path, { write: true, create: true });
  } catch {
    return "unavailable";
  }
  const release = () => {
    removeQuietly(path);
    file.close();
  };
  const outcome = lockOpenFile(file, path);
  if (outcome === "locked") return { [Symbol.dispose]: release };
  if (outcome === "unavailable") release();
  else file.close();
  return outcome;
}

/** For tidying up, which is never a reason to fail. */
export function removeQuietly(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch { /* It stays. */ }
}
