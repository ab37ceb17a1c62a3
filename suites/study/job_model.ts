import { join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { bundledModel } from "../../surrogate/bundled.ts";
import type { Model } from "../../surrogate/model.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { type ProfileName, type Recipe, recipeFor } from "../../surrogate/training/recipe.ts";
import { train } from "../../surrogate/training/train.ts";
import type { System } from "../../systems/system.ts";
import { codeFingerprint, systemFingerprint } from "../fingerprints.ts";
import type { Settings } from "../results/results.ts";
import { calibratePosterior } from "../uncertainty/calibrate.ts";
import { thisHost } from "./host.ts";
import type { JobContext } from "./job_context.ts";
import { deviceOf } from "./job_facts.ts";
import { modelFileOf } from "./settings.ts";

function recipeOf(system: System, { profile, recipe }: Pick<Settings, "profile" | "recipe">): Recipe {
  return recipeFor(system, profile as ProfileName, { name: recipe ?? undefined });
}

/** The job's model, with its scale on σ. It is also left in the run's folder. */
export async function obtainModel(context: JobContext): Promise<Model> {
  const { settings, job, system, sizes, platform, truthTarget, cache, stages } = context;
  const path = join(context.out, modelFileOf(settings, job));
  let model = settings.pretrained ? await bundledModel(system) : await trainedModel(context, path);

  const { posterior } = model;
  if (posterior && !posterior.calibration) {
    const { calibrationCases: cases, draws, steps, batch } = sizes;
    const options = { seed: settings.seed, drawSeed: job.seed, cases, draws, steps, batch };
    const key = [
      codeFingerprint("scores"),
      ...trainingKey(context),
      settings.pretrained,
      truthTarget,
      options,
    ];
    const { calibration } = await stages.run(
      "calibration",
      (tick) =>
        cache.json(["calibration", ...key], async () => {
          const progress = (_: string, done: number, total: number) => tick(done, total);
          const fitted = await calibratePosterior(system, model, platform.engine, truthTarget, {
            ...options,
            cache,
            progress,
          });
          return { calibration: fitted.posterior?.calibration };
        }),
    );
    model = { ...model, posterior: { ...posterior, calibration } };
  }
  await writeModel(path, model, system);
  return model;
}

/** All that the trained bits depend on. */
function trainingKey({ settings, job, system, platform }: JobContext): unknown[] {
  const hardware = [deviceOf(platform), thisHost().cpu];
  return [
    codeFingerprint("model"),
    systemFingerprint(system),
    recipeOf(system, settings),
    job.seed,
    hardware,
  ];
}

function trainedModel(context: JobContext, path: string): Promise<Model> {
  const { settings, job, system, platform, cache, stages } = context;
  const key = trainingKey(context);
  // In the run's own folder, so that two runs that share a cache never share a checkpoint.
  const checkpoint = join(context.out, "jobs", `${job.id}-${digest(JSON.stringify(key))}.checkpoint`);
  return stages.run("training", async (onProgress) => {
    const bytes = await cache.bytes(["model", ...key], async () => {
      const options = { seed: job.seed, onProgress, checkpoint };
      await writeModel(
        path,
        await train(system, recipeOf(system, settings), platform.engine, options),
        system,
      );
      return Deno.readFile(path);
    });
    await writeAtomically(path, bytes);
    return readModel(path);
  });
}
