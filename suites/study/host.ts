import { availableParallelism, hostname } from "node:os";
import { cpuDevice } from "../../runtime/devices/device.ts";
import { memoryLimit } from "../../runtime/machine/memory.ts";
import { VERSION } from "../../runtime/support/version.ts";
import type { Host, Provenance, Revision } from "../results/results.ts";

export function thisHost(): Host {
  return {
    host: hostname(),
    cpu: cpuDevice().description,
    cores: availableParallelism(),
    memoryGb: Math.round(memoryLimit() / 2 ** 30),
    platform: `${Deno.build.os} ${Deno.build.arch}`,
    runtime: `Deno ${Deno.version.deno}`,
  };
}

export function provenance(): Provenance {
  const root = new URL("../..", import.meta.url);
  // An installed copy may sit inside somebody else's repository, whose commit is not ours.
  const revision = git(root, "rev-parse", "--show-prefix") === "" ? revisionOf(root) : null;
  return { version: VERSION, commit: null, dirty: false, ...revision, machine: thisHost() };
}

/** Of the git repository that holds `folder`, if one does. */
export function revisionOf(folder: string | URL): Revision | null {
  const commit = git(folder, "rev-parse", "HEAD");
  if (commit === null) return null;
  return { commit, dirty: Boolean(git(folder, "--no-optional-locks", "status", "--porcelain", "-uno")) };
}

function git(cwd: string | URL, ...args: string[]): string | null {
  try {
    const { success, stdout } = new Deno.Command("git", { args, cwd }).outputSync();
    return success ? new TextDecoder().decode(stdout).trim() : null;
  } catch {
    return null;
  }
}
