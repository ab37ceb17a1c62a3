import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findCompiler } from "../../runtime/kernels/compiler.ts";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { tryLock } from "../../runtime/support/file_lock.ts";
import { openPartialFolder } from "../../runtime/support/partial_files.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { codeFingerprint } from "../fingerprints.ts";
import { provenance } from "../study/host.ts";

/**
 * Runs a night's `work` in a folder that is removed afterwards. A night that was killed leaves its folder, and the
 * next one of that suite goes on from it, if the code, the tools and the machine are all still the same.
 */
export async function inWorkFolder<T>(suite: string, work: (folder: string) => Promise<T>): Promise<T> {
  const shared = cacheFolder("nightly", digest(suite));
  using resources = new DisposableStack();
  const lock = tryLock(`${shared}.lock`);
  const isLocked = typeof lock !== "string";
  if (isLocked) resources.use(lock);
  const folder = isLocked
    ? shared
    : resources.use(openPartialFolder(join(tmpdir(), "fairstep-nightly"))).path;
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
