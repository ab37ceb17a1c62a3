import { availableParallelism, hostname, totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import { cpuDevice } from "../../runtime/devices/device.ts";
import { VERSION } from "../../runtime/support/version.ts";
import type { Host, Provenance } from "../results/results.ts";

export function thisHost(): Host {
  return {
    host: hostname(),
    cpu: cpuDevice().description,
    cores: availableParallelism(),
    memoryGb: Math.round(totalmem() / 2 ** 30),
    platform: `${Deno.build.os} ${Deno.build.arch}`,
    runtime: `Deno ${Deno.version.deno}`,
  };
}

export function provenance(): Provenance {
  // An installed copy may sit inside somebody else's repository, whose commit is not ours.
  const commit = git("rev-parse", "--show-prefix") === "" ? git("rev-parse", "HEAD") : null;
  const dirty = commit !== null && Boolean(git("--no-optional-locks", "status", "--porcelain", "-uno"));
  return { version: VERSION, commit, dirty, machine: thisHost() };
}

function git(...args: string[]): string | null {
  try {
    const cwd = fileURLToPath(new URL("../..", import.meta.url));
    const { success, stdout } = new Deno.Command("git", { args, cwd }).outputSync();
    return success ? new TextDecoder().decode(stdout).trim() : null;
  } catch {
    return null;
  }
}
