import { homedir } from "node:os";
import { join } from "node:path";

/** A folder under `FAIRSTEP_CACHE`, or else under the system's cache folder. It may not exist yet. */
export function cacheFolder(...parts: string[]): string {
  return join(Deno.env.get("FAIRSTEP_CACHE") || join(systemCache(), "fairstep"), ...parts);
}

function systemCache(): string {
  if (Deno.build.os === "windows") return Deno.env.get("LOCALAPPDATA") || join(homedir(), "AppData", "Local");
  if (Deno.build.os === "darwin") return join(homedir(), "Library", "Caches");
  return Deno.env.get("XDG_CACHE_HOME") || join(homedir(), ".cache");
}
