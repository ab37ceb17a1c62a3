import { gigabytes } from "./check_room.ts";

/** Reads a whole file, unless it is too large to be what the caller expects. The error then says so. */
export function readText(path: string, mostBytes: number): string {
  const { size } = Deno.statSync(path);
  if (size > mostBytes) {
    throw new Error(`it has ${gigabytes(size)}, and the limit is ${gigabytes(mostBytes)}`);
  }
  return Deno.readTextFileSync(path);
}

/** The text of a file's first `bytes`. */
export function readStart(path: string, bytes: number): string {
  using file = Deno.openSync(path);
  const start = new Uint8Array(bytes);
  return new TextDecoder().decode(start.subarray(0, file.readSync(start) ?? 0));
}
