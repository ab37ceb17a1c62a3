import { existsSync } from "node:fs";
import { extname, resolve } from "node:path";
import { InputError, messageOf, RunError } from "./errors.ts";
import { openPartialFile } from "./partial_files.ts";
import { renamePatiently } from "./rename.ts";

/** Puts bytes at an offset from the start of the file. */
export type WriteAt = (offset: number, bytes: Uint8Array) => void;

const newFiles = new Set<string>();

/** Says that the next write to `path` is to replace nothing, even a file that appears there in the meantime. */
export function expectNewFile(path: string): void {
  newFiles.add(resolve(path));
}

/** Makes the folders above `path`. A reader sees the old file or the whole new one, never a part. */
export function writeAtomically(path: string, data: Uint8Array | string): Promise<void> {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  return fillAtomically(path, (write) => write(0, bytes));
}

/** The same for a file written in pieces, in any order. If `fill` throws, `path` stays as it was. */
export async function fillAtomically(
  path: string,
  fill: (write: WriteAt) => void | Promise<void>,
): Promise<void> {
  const attempt = <T>(action: () => T): T => {
    try {
      return action();
    } catch (error) {
      throw writeError(path, error);
    }
  };
  const target = finalPlace(path);
  using partial = attempt(() => openPartialFile(target));
  await fill((offset, bytes) => attempt(() => writeAt(partial.file, offset, bytes)));
  attempt(() => partial.file.syncSync());
  // It is renamed while it is open and locked, or another run could take it for abandoned.
  const isTaken = newFiles.delete(resolve(path)) && existsSync(target);
  const place = isTaken ? freeNameBeside(target) : target;
  attempt(() => renamePatiently(partial.path, place));
  if (isTaken) {
    throw new RunError(
      `Cannot write ${JSON.stringify(path)}: something else wrote it during this run. ` +
        `This run's file is ${JSON.stringify(place)}`,
    );
  }
}

/** For example `truth-2.npy`. */
function freeNameBeside(path: string): string {
  const extension = extname(path);
  for (let number = 2;; number++) {
    const name = `${path.slice(0, path.length - extension.length)}-${number}${extension}`;
    if (!existsSync(name)) return name;
  }
}

export function writeAt(file: Deno.FsFile, offset: number, bytes: Uint8Array): void {
  file.seekSync(offset, Deno.SeekMode.Start);
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

/** A rename would replace a link or a device itself, so links are followed and devices refused. */
function finalPlace(path: string): string {
  try {
    if (Deno.statSync(path).isFile) return Deno.realPathSync(path);
  } catch {
    return path;
  }
  throw new InputError(`Cannot write ${JSON.stringify(path)}: it is a folder or a device. Name a file`);
}

function writeError(path: string, error: unknown): Error {
  const cause = messageOf(error).replace(/ \(os error.*/s, "").toLowerCase();
  const start = `Cannot write ${JSON.stringify(path)}: ${cause}`;
  return /space|quota|too large/.test(cause)
    ? new RunError(`${start}. Free some room, or choose another disk`)
    : new InputError(`${start}. Choose another place`);
}
