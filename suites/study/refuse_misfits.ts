import { loadContender } from "../../surrogate/external/load_contender.ts";
import { ModelError } from "../../surrogate/external/model_error.ts";
import { kindOf } from "../../surrogate/external/model_request.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { StudySettings } from "./settings.ts";

/** A model that takes longer to load is left to its job, so that the wait is not paid twice. */
const LONGEST_TRIAL_SECONDS = 10;

/**
 * Refuses a study in which none of the user's models fits the system: it would run for minutes, and say nothing of
 * what they asked. A model that throws, hangs or dies is no misfit, and becomes a hole in the results. Only a
 * TypeScript module that cannot even be imported counts as one.
 */
export async function refuseMisfits({ systems, models }: StudySettings): Promise<void> {
  // Our own networks were checked against the system when the settings were made.
  if (models.length === 0 || models.some(({ path }) => kindOf(path) === "network")) return;
  const system = await loadSystem(systems[0].source, systems[0].overrides);
  const misfits: ModelError[] = [];
  for (const model of models) {
    const timeoutSeconds = Math.min(model.timeoutSeconds ?? Infinity, LONGEST_TRIAL_SECONDS);
    try {
      await using _loaded = await loadContender({ ...model, timeoutSeconds }, system, { threads: 1 });
      return;
    } catch (error) {
      if (!(error instanceof ModelError)) throw error;
      const threwInPython = kindOf(model.path) === "python" && error.traceback !== "";
      if (!error.isMisfit || threwInPython) return;
      misfits.push(error);
    }
  }
  throw misfits[0];
}
