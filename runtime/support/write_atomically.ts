import { basename, dirname, join } from "node:path";
import { InputError, messageOf, RunError } from "./errors.ts";

/** Puts bytes at an offset from the start of the file. */
export type WriteAt = (offset: number, bytes: Uint8Array) => void;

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
  const partial = join(dirname(target), `.${basename(target).slice(0, 40)}.${crypto.randomUUID()}.partial`);
  attempt(() => Deno.mkdirSync(dirname(target), { recursive: true }));
  const file = attempt(() => Deno.openSync(partial, { write: true, createNew: true }));
  const discard = () => {
    try {
      Deno.removeSync(partial);
    } catch { /* It has been renamed. */ }
  };
  // `Deno.exit`, as on Ctrl-C, skips `finally`.
  addEventListener("unload", discard);
  try {
    {
      using _closer = file;
      await fill((offset, bytes) => attempt(() => writeAt(file, offset, bytes)));
      attempt(() => file.syncSync());
    }
    attempt(() => Deno.renameSync(partial, target));
  } finally {
    removeEventListener("unload", discard);
    discard();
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
