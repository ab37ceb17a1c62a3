// Two runs that are given one output would each write over the other's. The first claims it until its process ends.
import { existsSync, mkdirSync, realpathSync, rmdirSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { cacheFolder } from "./cache_folder.ts";
import { nearestExisting } from "./check_room.ts";
import { digest } from "./digest.ts";
import { InputError } from "./errors.ts";
import { tryLock } from "./file_lock.ts";
import { removeAbandonedFiles } from "./partial_files.ts";

const FOLDER_LOCK = ".fairstep.lock";

const heldLocks = new Set<string>();

/** Refuses a folder that another run is writing into. A process may claim one folder many times. */
export function claimFolder(folder: string): void {
  if (tryToClaimFolder(folder)) return;
  throw new InputError(
    `Cannot write into ${JSON.stringify(folder)}: another run is using it. ` +
      "Wait for that to end, or choose another --out",
  );
}

/** Whether the folder is now this process's. */
export function tryToClaimFolder(folder: string): boolean {
  const place = realPlace(folder);
  const above = nearestExisting(place);
  mkdirSync(place, { recursive: true });
  if (!hold(join(place, FOLDER_LOCK))) return false;
  addEventListener("unload", () => removeEmptyFolders(place, above));
  removeAbandonedFiles(place);
  return true;
}

/** Refuses a file that another run is going to write. The lock is in the cache, to leave the user's folder clean. */
export function claimFile(path: string): void {
  removeAbandonedFiles(dirname(realPlace(path)));
  if (hold(cacheFolder("locks", digest(realPlace(path))))) return;
  throw new InputError(
    `Cannot write ${JSON.stringify(path)}: another run is writing it. ` +
      "Wait for that to end, or choose another name",
  );
}

/** Where there are no locks, the run goes on without one. */
function hold(lockPath: string): boolean {
  if (heldLocks.has(lockPath)) return true;
  const lock = tryLock(lockPath);
  if (lock === "held by another") return false;
  heldLocks.add(lockPath);
  if (lock !== "unavailable") addEventListener("unload", () => lock[Symbol.dispose]());
  return true;
}

/** One spelling of a path that need not exist yet, whichever links lead to it. */
function realPlace(path: string): string {
  const existing = nearestExisting(resolve(path));
  return join(realpathSync(existing), relative(existing, resolve(path)));
}

/** A run that wrote nothing leaves no folder. */
function removeEmptyFolders(folder: string, upTo: string): void {
  try {
    for (let path = folder; path !== upTo && existsSync(path); path = dirname(path)) rmdirSync(path);
  } catch { /* It is not empty. */ }
}
