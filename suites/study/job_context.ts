import { rm } from "node:fs/promises";
import { join } from "node:path";
import { type CpuTarget, cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { forwardFlops } from "../../surrogate/networks/network.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import { type System, withSteps } from "../../systems/system.ts";
import { Cache } from "../cache.ts";
import { chooseEngine } from "../platform/choose_engine.ts";
import type { EngineChoice, Platform, Work } from "../platform/platform.ts";
import type { Job, Sizes } from "../results/results.ts";
import type { Sampling } from "../timing/timing.ts";
import { Failures } from "./failures.ts";
import type { RunOptions } from "./run_options.ts";
import { choiceOf, recipeOf, type StudySettings } from "./settings.ts";
import { Stages } from "./stages.ts";

/** What every stage of one job works with. */
export interface JobContext {
  settings: StudySettings;
  job: Job;
  system: System;
  sizes: Sizes;
  sampling: Sampling;
  platform: Platform;
  /** The same for every job of a run, so that they share their truth. */
  truthTarget: CpuTarget;
  cache: Cache;
  out: string;
  stages: Stages;
  failures: Failures;
  /** Disposed of when the job ends. */
  resources: AsyncDisposableStack;
  note: (line: string) => void;
  warn: (line: string) => void;
}

export async function inJobContext<T>(
  settings: StudySettings,
  job: Job,
  options: RunOptions,
  work: (context: JobContext) => Promise<T>,
): Promise<T> {
  const { out } = options;
  const { source, overrides, sizes } = choiceOf(settings, job);
  const { samples, sampleSeconds } = sizes;
  const threads = settings.threads ?? undefined;
  const stated = withSteps(await loadSystem(source, overrides), settings.steps);
  const system = { ...stated, validCorrelation: settings.validCorrelation ?? stated.validCorrelation };
  const platform = await chooseEngine(job.engine as EngineChoice, {
    threads,
    work: heaviestWork(settings, system, sizes),
  });
  options.note?.(`${job.system}: ${platform.announcement}`);
  const isWasmOnly = settings.engines.every((engine) => engine === "wasm");
  const title = [job.system, ...settings.seeds > 1 ? [`seed ${job.seed}`] : [], platform.name].join(", ");

  // Truth lives in files, so a fresh run still needs a place for it.
  const scratch = join(out, "jobs", `${job.id}.scratch`);
  const clearScratch = () => rm(scratch, { recursive: true, force: true });
  const cache = new Cache(options.fresh ? scratch : options.cacheFolder);
  await clearScratch();
  await cache.prune();
  const warn = (line: string) => options.warn?.(`${job.id}: ${line}`);
  try {
    await using resources = new AsyncDisposableStack();
    return await work({
      settings,
      job,
      system,
      sizes,
      sampling: options.sampling ?? { samples, sampleSeconds },
      platform,
      truthTarget: cpuTarget(isWasmOnly ? "wasm" : "auto", threads),
      cache,
      out,
      stages: new Stages(title, options.progress, options.abandonStage),
      failures: new Failures(warn),
      resources,
      note: (line) => options.note?.(line),
      warn,
    });
  } finally {
    await clearScratch();
  }
}

/** What `auto` chooses the engine by. Without a network of ours there is nothing to move to a GPU. */
export function heaviestWork(settings: StudySettings, system: System, sizes: Sizes): Work | undefined {
  if (settings.networks.length === 0) return undefined;
  const [network] = settings.networks.map((name) => buildNetwork(system, name)).sort((a, b) =>
    forwardFlops(b) - forwardFlops(a)
  );
  if (settings.pretrained) return { kind: "predict", system, network, cases: settings.batch ?? sizes.batch };
  const recipe = recipeOf(system, network, settings);
  return { kind: "train", system, network, recipe, cases: recipe.batch };
}
