// The file through which arrays cross between fairstep and a model's process. It stays in the page cache, and is
// several times quicker than a pipe.
import { bytesOf, type FloatArray } from "../../runtime/support/arrays.ts";
import { RunError } from "../../runtime/support/errors.ts";
import { writeAt } from "../../runtime/support/write_atomically.ts";

export function sendArray(file: Deno.FsFile, values: FloatArray): void {
  writeAt(file, 0, bytesOf(values));
}

/** Fills `values`. */
export function receiveArray(file: Deno.FsFile, values: FloatArray): void {
  const bytes = bytesOf(values);
  file.seekSync(0, Deno.SeekMode.Start);
  for (let done = 0; done < bytes.length;) {
    const count = file.readSync(bytes.subarray(done));
    if (!count) {
      throw new RunError("Cannot pass frames to or from a model: their file is cut short. Free some room");
    }
    done += count;
  }
}
