// The surrogates of a job as contenders: our networks and their ensembles. user_models.ts has the user's own.
import type { Model } from "../../surrogate/model.ts";
import { networkContender } from "../../surrogate/predict.ts";
import type { Contender } from "../../systems/contender.ts";
import type { ContenderResult, FiniteOrNull } from "../results/results.ts";
import { type EnsembleSource, ensembleSource, meanOf } from "../uncertainty/ensemble_source.ts";
import type { JobContext } from "./job_context.ts";
import type { JobNetwork } from "./job_networks.ts";
import { identitiesOf } from "./network_names.ts";

/** A surrogate that is ready to run. */
export interface OpenSurrogate {
  /** What the results say of it, besides its scores and times. */
  about: Pick<ContenderResult, "id" | "role" | "label" | "engine" | "source">;
  contender: Contender;
  /** With the time that making its data took. */
  trainingSeconds: FiniteOrNull;
}

export interface OpenEnsemble extends OpenSurrogate {
  draws: EnsembleSource;
}

/** What training and its data took, with `more` added. Null if either is not known. */
export function secondsToMake({ training }: Pick<Model, "training">, more = 0): FiniteOrNull {
  if (!training || training.data?.seconds === null) return null;
  return training.seconds + (training.data?.seconds ?? 0) + more;
}

export function openNetwork({ system, platform }: JobContext, { name, model }: JobNetwork): OpenSurrogate {
  return {
    about: { ...identitiesOf(name).network, engine: platform.name },
    contender: networkContender(system, model, platform.engine),
    trainingSeconds: secondsToMake(model),
  };
}

/** Nothing if the model has no posterior. */
export function openEnsemble(context: JobContext, { name, model }: JobNetwork): OpenEnsemble | undefined {
  const { job, system, sizes, platform } = context;
  if (!model.posterior) return undefined;
  const draws = ensembleSource(system, model, platform.engine, { draws: sizes.draws, seed: job.seed });
  return {
    about: { ...identitiesOf(name).ensemble, engine: platform.name },
    contender: meanOf(draws),
    draws,
    trainingSeconds: secondsToMake(model, model.training?.swagSeconds),
  };
}
