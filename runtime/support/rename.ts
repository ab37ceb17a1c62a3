/** Together about three seconds. */
const PAUSES_MS = [10, 20, 50, 100, 200, 400, 800, 1500];
/** Windows' codes for "access is denied", "in use by another process" and "locked by another process". */
const BLOCKED = /\(os error (5|32|33)\)/;

/**
 * On Windows a virus scanner, an indexer or a viewer holds a file for a moment, and blocks a rename from or onto it.
 * So there it is tried again for a while. Tests give a `system` of their own.
 */
export function renamePatiently(
  from: string,
  to: string,
  system: Pick<typeof Deno, "renameSync"> & { build: { os: string } } = Deno,
): void {
  for (const pause of system.build.os === "windows" ? PAUSES_MS : []) {
    try {
      return system.renameSync(from, to);
    } catch (error) {
      if (!BLOCKED.test(String(error))) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    }
  }
  system.renameSync(from, to);
}
