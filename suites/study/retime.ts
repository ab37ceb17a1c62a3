import { testStates } from "../../solvers/truth/test_states.ts";
import type { Model } from "../../surrogate/model.ts";
import { stateSize } from "../../systems/system.ts";
import { solverOn } from "../cost/equal_accuracy.ts";
import { cpuPlatform } from "../platform/cpu_platform.ts";
import type { ContenderResult, FinishedJob, Timings } from "../results/results.ts";
import { type Sampling, timeContenders, type TimedContender } from "../timing/timing.ts";
import { meanOf } from "../uncertainty/ensemble_source.ts";
import type { JobContext } from "./job_context.ts";
import { ensembleOf, surrogatesOf } from "./surrogates.ts";

/** Times those contenders of a finished job again whose ids are given. */
export async function retime(
  context: JobContext,
  job: FinishedJob,
  model: Model,
  ids: string[],
  sampling: Sampling,
): Promise<Record<string, Timings>> {
  const { settings: { seed }, system, sizes, platform, truthTarget, stages } = context;
  const chosen = job.contenders.filter(({ id, timings }) => ids.includes(id) && timings.batch);
  if (chosen.length === 0) return {};
  const namedContenders = await surrogatesOf(context, model);
  const contenderOf = ({ id, role, engine, setting }: ContenderResult): TimedContender["contender"] => {
    if (setting) {
      return solverOn(engine === platform.name ? platform : cpuPlatform(platform.cpu), system, setting);
    }
    if (role === "ensemble") return meanOf(ensembleOf(context, model)!);
    return namedContenders.find((namedContender) => namedContender.id === id)!.contender;
  };
  const contenders = chosen.map((result): TimedContender => (
    { id: result.id, batch: result.timings.batch!.cases, contender: contenderOf(result) }
  ));

  const batch = Math.min(sizes.batch, sizes.cases);
  const size = stateSize(system);
  const all = await testStates(system, truthTarget, { seed, set: "test", cases: batch });
  const initial = (first: number, cases: number) =>
    Promise.resolve(all.subarray(first * size, (first + cases) * size));
  const race = {
    ...sampling,
    batch,
    system,
    states: { initial },
    steps: job.about.timedSteps,
    cpu: platform.cpu,
  };
  return stages.run("timing again", (tick) => timeContenders(contenders, race, tick));
}
