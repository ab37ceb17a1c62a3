import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const PROJECT = resolve(fileURLToPath(new URL("../..", import.meta.url)));

/**
 * A path as the user meant it. `deno task` moves to the project's folder and leaves the user's in INIT_CWD.
 * Anywhere else, that variable was inherited from some outer task or npm script and says nothing about us.
 */
export function userPath(path: string): string {
  const moved = Deno.realPathSync(".") === Deno.realPathSync(PROJECT);
  return resolve(moved && Deno.env.get("INIT_CWD") || ".", path);
}
