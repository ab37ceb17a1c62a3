import type { GpuEngineName } from "../../runtime/devices/device.ts";
import { cacheFolder } from "../../runtime/support/cache_folder.ts";
import { digest } from "../../runtime/support/digest.ts";
import { messageOf } from "../../runtime/support/errors.ts";
import { VERSION } from "../../runtime/support/version.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import type { Platform, Work } from "./platform.ts";
import { flopsOf, timeWork } from "./time_work.ts";

/**
 * The host takes up to a millisecond to queue an update's 100 dispatches, and a tenth of that for a rollout's step. Two
 * cores at 50 GFLOP/s are done with less than this meanwhile, so no GPU could win.
 */
const LEAST_FLOPS = { train: 5e7, predict: 5e6 };
/** A GPU must win by more than a trial's noise. */
const LEAST_GAIN = 1.2;

/** A GPU that has been seen, but not opened: opening it may download packages. */
export interface Candidate {
  name: GpuEngineName;
  software: boolean;
  open(): Promise<Platform>;
}

/** The platform for `work`, and why. It looks for GPUs only if the work is large enough for one to win. */
export async function fastestPlatform(
  onCpu: Platform,
  work: Work,
  findCandidates: () => Promise<Candidate[]>,
  time = rememberedTime,
): Promise<{ platform: Platform; reason: string }> {
  if (flopsOf(work) < LEAST_FLOPS[work.kind]) {
    return { platform: onCpu, reason: "the work is too small for a GPU" };
  }
  let best = { platform: onCpu, gain: LEAST_GAIN };
  let cpuSeconds: number | undefined;
  const findings: string[] = [];
  for (const { name, software, open } of await findCandidates()) {
    if (software) {
      findings.push(`${name} has only a software GPU`);
      continue;
    }
    try {
      const platform = await open();
      if (platform.device.kind !== "GPU") throw new Error("it sees no GPU");
      cpuSeconds ??= await time(onCpu, work);
      const gain = cpuSeconds / await time(platform, work);
      findings.push(`in a trial ${name} ran at ${gain.toPrecision(2)}× the speed of ${onCpu.name}`);
      if (gain > best.gain) best = { platform, gain };
    } catch (error) {
      findings.push(`${name} was passed over (${messageOf(error)})`);
    }
  }
  return { platform: best.platform, reason: findings.join("; ") || "no GPU was found" };
}

/** Remembered, so that a resumed run makes the same choice as the run that it continues. */
async function rememberedTime({ name, device, cpu, engine }: Platform, work: Work): Promise<number> {
  const key = [VERSION, name, device, cpu.threads, work.kind, work.cases, work.network, work.recipe ?? null];
  const path = cacheFolder("engine-trials", digest(JSON.stringify(key)));
  const stored = Number(await Deno.readTextFile(path).catch(() => ""));
  if (stored > 0) return stored;
  const seconds = await timeWork(engine, work);
  await writeAtomically(path, String(seconds));
  return seconds;
}
