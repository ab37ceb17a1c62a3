// Our own networks in a job: trained or taken from the package, with a fitted scale on σ.
import { basename, join } from "node:path";
import { digest } from "../../runtime/support/digest.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { bundledModel } from "../../surrogate/bundled.ts";
import type { Model } from "../../surrogate/model.ts";
import { readModel, writeModel } from "../../surrogate/model_file.ts";
import { buildNetwork } from "../../surrogate/networks/catalogue.ts";
import { train } from "../../surrogate/training/train.ts";
import { codeFingerprint, systemFingerprint } from "../fingerprints.ts";
import { calibratePosterior } from "../uncertainty/calibrate.ts";
import { thisHost } from "./host.ts";
import type { JobContext } from "./job_context.ts";
import { type DataSource, openDataSource } from "./job_data.ts";
import { deviceOf } from "./job_facts.ts";
import { identitiesOf, qualified } from "./network_names.ts";
import { modelFileOf, recipeOf } from "./settings.ts";

export interface JobNetwork {
  /** As `--network` takes it. */
  name: string;
  model: Model;
}

/** The networks that did not fail. Each is also left in the run's folder. */
export async function obtainNetworks(jobContext: JobContext): Promise<JobNetwork[]> {
  // The threshold for valid time has no part in training, so it must not change the key of a cached model.
  const context = { ...jobContext, system: { ...jobContext.system, validCorrelation: undefined } };
  const { settings, job, system, failures } = context;
  using resources = new DisposableStack();
  const dataFor = openDataSource(context, resources);
  const networks: JobNetwork[] = [];
  for (const name of settings.networks) {
    const path = join(context.out, modelFileOf(settings, job, name));
    await failures.attempt(
      identitiesOf(name).network,
      settings.pretrained ? "loading" : "training",
      async () => {
        const uncalibrated =
          await (settings.pretrained ? bundledModel(system) : trainedModel(context, name, path, dataFor));
        const model = await withCalibration(context, name, uncalibrated);
        await writeModel(path, model, system);
        networks.push({ name, model });
      },
    );
  }
  return networks;
}

/** All that the trained bits depend on. */
function trainingKey(context: JobContext, name: string): unknown[] {
  const { settings, job, system, platform, truthTarget } = context;
  const hardware = [deviceOf(platform), thisHost().cpu];
  const recipe = recipeOf(system, buildNetwork(system, name), settings);
  const key = [codeFingerprint("model"), systemFingerprint(system), name, recipe, job.seed, hardware];
  if (settings.loss === "residual") return key;
  // The solvers make the data or find the held-out cases in it, and the seed and the profile say which those are.
  const { data, seed, profile } = settings;
  return [...key, codeFingerprint("scores"), truthTarget, seed, profile, data?.fingerprint];
}

async function trainedModel(
  context: JobContext,
  name: string,
  path: string,
  dataFor: DataSource,
): Promise<Model> {
  const { settings, job, system, platform, cache, stages } = context;
  const key = trainingKey(context, name);
  // In the run's own folder, so that two runs that share a cache never share a checkpoint.
  const checkpoint = join(context.out, "jobs", `${job.id}-${digest(JSON.stringify(key))}.checkpoint`);
  const stage = qualified("training", name);
  const bytes = await cache.bytes(["model", ...key], async () => {
    const network = buildNetwork(system, name);
    const recipe = recipeOf(system, network, settings);
    const options = { network, data: await dataFor(recipe), seed: job.seed, checkpoint };
    const model = await stages.run(
      stage,
      (onProgress) => train(system, recipe, platform.engine, { ...options, onProgress }),
    );
    await writeModel(path, model, system);
    return Deno.readFile(path);
  });
  // A model from the cache has its stage too, which took no time.
  if (!(stage in stages.seconds)) await stages.run(stage, () => Promise.resolve());
  await writeAtomically(path, bytes);
  const model = await readModel(path);
  // The same trajectories may come under another name, or with their cost stated, and need no new training then.
  const record = model.training?.data;
  if (record && settings.data) {
    Object.assign(record, { source: basename(settings.data.path), seconds: settings.data.seconds });
  }
  return model;
}

/** Fits the scale on σ, if the model has a posterior that lacks one. */
async function withCalibration(context: JobContext, name: string, model: Model): Promise<Model> {
  const { settings, job, system, sizes, platform, truthTarget, cache, stages } = context;
  const { posterior } = model;
  if (!posterior || posterior.calibration) return model;
  const { calibrationCases: cases, draws, steps, batch } = sizes;
  const options = { seed: settings.seed, drawSeed: job.seed, cases, draws, steps, batch };
  const key = [
    codeFingerprint("scores"),
    ...trainingKey(context, name),
    settings.pretrained,
    truthTarget,
    options,
  ];
  const { calibration } = await stages.run(qualified("calibration", name), (tick) => {
    const progress = (_: string, done: number, total: number) => tick(done, total);
    return cache.json(["calibration", ...key], async () => {
      const fitting = { ...options, cache, progress };
      const fitted = await calibratePosterior(system, model, platform.engine, truthTarget, fitting);
      return { calibration: fitted.posterior?.calibration };
    });
  });
  return { ...model, posterior: { ...posterior, calibration } };
}
