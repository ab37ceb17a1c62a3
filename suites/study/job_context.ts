import { rm } from "node:fs/promises";
import { join } from "node:path";
import { type CpuTarget, cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { System } from "../../systems/system.ts";
import { Cache } from "../cache.ts";
import { chooseEngine } from "../platform/choose_engine.ts";
import type { EngineChoice, Platform } from "../platform/platform.ts";
import type { Job, Settings, Sizes } from "../results/results.ts";
import type { RunOptions } from "./run_options.ts";
import { choiceOf } from "./settings.ts";
import { Stages } from "./stages.ts";

/** What every stage of one job works with. */
export interface JobContext {
  settings: Settings;
  job: Job;
  system: System;
  sizes: Sizes;
  platform: Platform;
  /** The same for every job of a run, so that they share their truth. */
  truthTarget: CpuTarget;
  cache: Cache;
  out: string;
  stages: Stages;
}

export async function inJobContext<T>(
  settings: Settings,
  job: Job,
  options: RunOptions,
  work: (context: JobContext) => Promise<T>,
): Promise<T> {
  const { source, overrides, sizes } = choiceOf(settings, job);
  const threads = settings.threads ?? undefined;
  const system = await loadSystem(source, overrides);
  const platform = await chooseEngine(job.engine as EngineChoice, {
    threads,
    work: settings.pretrained
      ? { kind: "predict", system, cases: sizes.batch }
      : { kind: "train", system, cases: system.tuned.batch },
  });
  const truthTarget = cpuTarget(
    settings.engines.every((engine) => engine === "wasm") ? "wasm" : "auto",
    threads,
  );
  const title = [job.system, ...settings.seeds > 1 ? [`seed ${job.seed}`] : [], platform.name].join(", ");
  const stages = new Stages(title, options.progress);
  options.note?.(`${job.system}: ${platform.announcement}`);

  // Truth lives in files, so a run without the cache still needs a place for it.
  const scratch = join(options.out, "jobs", `${job.id}.scratch`);
  const clear = () => rm(scratch, { recursive: true, force: true });
  const { cache: place = true } = options;
  const cache = new Cache(place === true ? undefined : place || scratch);
  await clear();
  await cache.prune();
  try {
    return await work({
      settings,
      job,
      system,
      sizes,
      platform,
      truthTarget,
      cache,
      out: options.out,
      stages,
    });
  } finally {
    await clear();
  }
}
