import { loadContender } from "../../surrogate/external/load_contender.ts";
import type { Model } from "../../surrogate/model.ts";
import { networkContender } from "../../surrogate/predict.ts";
import type { Contender } from "../../systems/contender.ts";
import type { ContenderResult } from "../results/results.ts";
import { type EnsembleSource, ensembleSource } from "../uncertainty/ensemble_source.ts";
import type { JobContext } from "./job_context.ts";

export interface NamedContender extends Pick<ContenderResult, "id" | "role" | "label" | "engine"> {
  contender: Contender;
}

/** AR-DenseED, and then the user's own models. */
export async function surrogatesOf(
  { settings, system, platform }: JobContext,
  model: Model,
): Promise<NamedContender[]> {
  const contender = networkContender(system, model, platform.engine);
  const namedContenders: NamedContender[] = [
    { id: "network", role: "network", label: "AR-DenseED", engine: platform.name, contender },
  ];
  for (const path of settings.contenders) {
    const { name, contender } = await loadContender(path, system, { threads: platform.cpu.threads });
    const label = namedContenders.some(({ id }) => id === `user:${name}`)
      ? `${name} (${namedContenders.length})`
      : name;
    namedContenders.push({ id: `user:${label}`, role: "user", label, engine: null, contender });
  }
  return namedContenders;
}

/** BAR-DenseED, if the model has a posterior. */
export function ensembleOf(
  { job, system, sizes, platform }: JobContext,
  model: Model,
): EnsembleSource | undefined {
  return model.posterior &&
    ensembleSource(system, model, platform.engine, { draws: sizes.draws, seed: job.seed });
}
