import { cpuPlatform } from "../gpu/cpu_platform.ts";
import { testStates } from "../solvers/test_states.ts";
import type { Model } from "../surrogate/model.ts";
import { stateSize } from "../systems/system.ts";
import { solverOn } from "./contest.ts";
import { meanOf } from "./ensemble_source.ts";
import type { JobContext } from "./job_context.ts";
import type { ContenderResult, FinishedJob, Timings } from "./results.ts";
import { ensembleOf, predictorsOf } from "./surrogates.ts";
import { type Entrant, type Sampling, timeEntrants } from "./timing.ts";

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
  const predictors = await predictorsOf(context, model);
  const contenderOf = ({ id, role, engine, setting }: ContenderResult): Entrant["contender"] => {
    if (setting) {
      return solverOn(engine === platform.name ? platform : cpuPlatform(platform.cpu), system, setting);
    }
    if (role === "ensemble") return meanOf(ensembleOf(context, model)!);
    return predictors.find((predictor) => predictor.id === id)!.contender;
  };
  const entrants = chosen.map((result): Entrant => (
    { id: result.id, batch: result.timings.batch!.cases, contender: contenderOf(result) }
  ));

  const batch = Math.min(sizes.batch, sizes.cases), size = stateSize(system);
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
  return stages.run("timing again", (tick) => timeEntrants(entrants, race, tick));
}
