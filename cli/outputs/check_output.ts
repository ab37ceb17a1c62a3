import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { nearestExisting } from "../../runtime/support/check_room.ts";
import { claimFile } from "../../runtime/support/claim_output.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { expectNewFile } from "../../runtime/support/write_atomically.ts";

const OTHER_FORMATS = /\.(np[yz]|mat|h5|hdf5|[ct]sv|txt|json|pth?|onnx|safetensors)$/i;

/** Refuses, before any work is done, a folder that is not there to write into and cannot be made. */
export function checkOutputFolder(folder: string): void {
  const nearest = nearestExisting(folder);
  const refuse = (cause: string) =>
    new InputError(`Cannot write into ${JSON.stringify(folder)}: ${cause}. Choose another place`);
  if (!Deno.statSync(nearest).isDirectory) throw refuse(`${JSON.stringify(nearest)} is a file`);
  try {
    // Permission bits say nothing of read-only mounts and quotas. Only a write does.
    Deno.removeSync(Deno.makeTempFileSync({ dir: nearest, prefix: ".fairstep-" }));
  } catch {
    throw refuse(`${JSON.stringify(nearest)} is not writable`);
  }
}

/**
 * Refuses, before any work is done, a file that cannot be written or that exists without `force`. With
 * `extension`, it also refuses a name that promises another format. From then on, the file is this run's alone.
 */
export function checkOutputFile(path: string, force: boolean, extension?: string): void {
  const refuse = (rest: string) => new InputError(`Cannot write ${JSON.stringify(path)}: ${rest}`);
  if (existsSync(path)) {
    if (!Deno.statSync(path).isFile) throw refuse("it is a folder or a device. Name a file");
    if (!force) throw refuse("it exists already. Choose another name, or add --force to replace it");
  }
  if (extension && OTHER_FORMATS.test(path) && !path.toLowerCase().endsWith(extension)) {
    throw refuse(`this command writes only ${extension}. End the name in that`);
  }
  checkOutputFolder(dirname(path));
  claimFile(path);
  if (!force) expectNewFile(path);
}
