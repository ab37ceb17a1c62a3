import { join } from "node:path";
import { readModel } from "../../surrogate/model_file.ts";
import type { Contender } from "../../systems/contender.ts";
import { solverOn } from "../cost/equal_accuracy.ts";
import { cpuPlatform } from "../platform/cpu_platform.ts";
import { networksOf } from "../results/job_queries.ts";
import type { FinishedJob, Timings } from "../results/results.ts";
import { timeContenders, type TimedContender } from "../timing/timing.ts";
import { caseSetOf, startingLater } from "./case_sets.ts";
import type { JobContext } from "./job_context.ts";
import type { JobNetwork } from "./job_networks.ts";
import { modelFileOf } from "./settings.ts";
import { openEnsemble, openNetwork } from "./surrogates.ts";
import { openUserModels } from "./user_models.ts";

/** The networks of a finished job, from the files that it left. */
export function storedNetworks({ settings, out }: JobContext, job: FinishedJob): Promise<JobNetwork[]> {
  const names = settings.networks.filter((name) => networksOf(job).some((record) => record.name === name));
  return Promise.all(
    names.map(async (name) => ({
      name,
      model: await readModel(join(out, modelFileOf(settings, job, name))),
    })),
  );
}

/**
 * Times some contenders of a finished job again, each on its batch in `batches` or else on the one that it had. One
 * that fails is left out, and added to the context's failures.
 */
export async function retime(
  context: JobContext,
  job: FinishedJob,
  ids: string[],
  batches = new Map<string, number>(),
): Promise<Record<string, Timings>> {
  const { system, sizes, sampling, platform, stages, failures } = context;
  const results = job.contenders.filter(({ id, timings }) => ids.includes(id) && timings.batch);
  if (results.length === 0) return {};
  const runnable = await reopen(context, job, ids);
  const contenders = results.flatMap((result): TimedContender[] => {
    const { id, timings } = result;
    const contender = runnable.get(id);
    const batch = batches.get(id) ?? timings.batch!.cases;
    const onFailure = (error: unknown) => failures.add(result, "timing", error);
    const capacity = result.engine === platform.name ? platform.capacity : undefined;
    return contender ? [{ id, contender, batch, capacity, onFailure }] : [];
  });
  const steps = job.about.timedSteps;
  const pastFrames = (job.about.inputFrames ?? 1) - 1;
  const { truth } = startingLater(
    await caseSetOf(context, "test", sizes.cases, pastFrames + steps),
    pastFrames,
  );
  const batch = Math.min(sizes.batch, sizes.cases);
  const plan = {
    ...sampling,
    batch,
    system,
    states: truth,
    stateCount: sizes.cases,
    steps,
    cpu: platform.cpu,
  };
  return stages.run("timing again", (tick) => timeContenders(contenders, plan, tick));
}

/** The job's contenders by id. A user's model is slow to load, so it is there only if it is among `ids`. */
async function reopen(context: JobContext, job: FinishedJob, ids: string[]): Promise<Map<string, Contender>> {
  const { settings, system, platform } = context;
  const contenders = new Map<string, Contender>();
  for (const { id, engine, setting } of job.contenders) {
    const where = engine === platform.name ? platform : cpuPlatform(platform.cpu);
    if (setting) contenders.set(id, solverOn(where, system, setting));
  }
  const networks = await storedNetworks(context, job);
  const surrogates = [
    ...networks.map((network) => openNetwork(context, network)),
    ...networks.flatMap((network) => openEnsemble(context, network) ?? []),
    ...await openUserModels(context, settings.models.filter(({ name }) => ids.includes(`user:${name}`))),
  ];
  for (const { about, contender } of surrogates) contenders.set(about.id, contender);
  return contenders;
}
