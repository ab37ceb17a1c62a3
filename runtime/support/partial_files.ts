// A file is written under a hidden name and then renamed. Its writer holds a lock on it, so one that can be locked
// was left by a run that was killed, and the next run that writes into that folder removes it.
import { readdirSync } from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { digest } from "./digest.ts";
import { lockOpenFile, removeQuietly } from "./file_lock.ts";

/** `.<name>.<host>-<uuid>.partial`. Release 0.1.0 left out the host. */
const PARTIAL_NAME = /^\..*\.(?:([0-9a-f]{8})-)?[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\.partial$/s;
/** Locks do not always reach from one host to another, so another host's file must also be this old. */
const ABANDONED_AFTER_MS = 24 * 3600 * 1000;
const FOLDER_SUFFIX = ".files";

/** Disposing of it removes whatever has not been renamed. */
export interface PartialFile extends Disposable {
  path: string;
  file: Deno.FsFile;
}

/** An empty file in the folder of `target`, which is made if need be. */
export function openPartialFile(target: string): PartialFile {
  const folder = dirname(target);
  Deno.mkdirSync(folder, { recursive: true });
  removeAbandonedFiles(folder);
  const path = join(folder, `.${basename(target).slice(0, 40)}.${hostMark()}-${crypto.randomUUID()}.partial`);
  const file = Deno.openSync(path, { write: true, createNew: true });
  if (lockOpenFile(file, path) === "held by another") {
    // Another run came upon it before it was locked, and is removing it.
    file.close();
    return openPartialFile(target);
  }
  const remove = () => removeWithItsFolder(path);
  // `Deno.exit`, as on Ctrl-C, disposes of nothing.
  addEventListener("unload", remove);
  return {
    path,
    file,
    [Symbol.dispose]() {
      removeEventListener("unload", remove);
      file.close();
      remove();
    },
  };
}

/** The same for work that takes many files: an empty folder beside `target`. */
export function openPartialFolder(target: string): { path: string } & Disposable {
  const owner = openPartialFile(target);
  const path = owner.path + FOLDER_SUFFIX;
  try {
    Deno.mkdirSync(path);
  } catch (error) {
    owner[Symbol.dispose]();
    throw error;
  }
  return { path, [Symbol.dispose]: owner[Symbol.dispose] };
}

const tidiedFolders = new Set<string>();

/** Removes what killed runs left in a folder. A process looks into each folder once. */
export function removeAbandonedFiles(folder: string): void {
  if (tidiedFolders.has(resolve(folder))) return;
  tidiedFolders.add(resolve(folder));
  for (const name of namesIn(folder)) {
    const match = PARTIAL_NAME.exec(name);
    if (match) removeIfAbandoned(join(folder, name), match[1] === hostMark());
  }
}

function removeIfAbandoned(path: string, isOfThisHost: boolean): void {
  try {
    using file = Deno.openSync(path, { write: true });
    const isOld = Date.now() - file.statSync().mtime!.getTime() > ABANDONED_AFTER_MS;
    if (!isOfThisHost && !isOld) return;
    const outcome = lockOpenFile(file, path);
    if (outcome === "locked" || outcome === "unavailable" && isOld) removeWithItsFolder(path);
  } catch { /* It is gone already, or another user's. */ }
}

function removeWithItsFolder(path: string): void {
  removeQuietly(path + FOLDER_SUFFIX);
  removeQuietly(path);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** A script that uses the library need not have allowed a look at the host's name. */
function hostMark(): string {
  const mayLook = Deno.permissions.querySync({ name: "sys", kind: "hostname" }).state === "granted";
  return digest(mayLook ? hostname() : "").slice(0, 8);
}
