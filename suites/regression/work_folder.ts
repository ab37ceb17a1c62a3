import { mkdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { findCompiler } from "../../runtime/kernels/compiler.ts";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { codeFingerprint } from "../fingerprints.ts";
import { provenance } from "../study/host.ts";

/**
 * Runs a night's `work` in a folder that is removed afterwards. A night that was killed leaves its folder, and the
 * next one of that suite goes on from it, if the code, the tools and the machine are all still the same.
 */
export async function inWorkFolder<T>(suite: string, work: (folder: string) => Promise<T>): Promise<T> {
  const shared = cacheFolder("nightly", digest(suite));
  using lock = tryLock(`${shared}.lock`);
  const folder = lock ? shared : await Deno.makeTempDir({ prefix: "fairstep-nightly-" });
  const clear = () => rmSync(folder, { recursive: true, force: true });
  const stampFile = join(folder, "stamp");
  const stamp = digest(
    JSON.stringify([provenance(), findCompiler()?.fingerprint]),
    codeFingerprint("scores"),
  );
  if (await Deno.readTextFile(stampFile).catch(() => "") !== stamp) clear();
  await writeAtomically(stampFile, stamp);
  try {
    return await work(folder);
  } finally {
    clear();
  }
}

/** Nothing if another run holds the lock, or the file system has no locks. It ends with the process. */
function tryLock(path: string): Deno.FsFile | undefined {
  let file: Deno.FsFile | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true });
    file = Deno.openSync(path, { write: true, create: true });
    if (file.tryLockSync(true)) return file;
  } catch { /* The caller works elsewhere. */ }
  file?.close();
}
