import { InputError } from "../../runtime/support/errors.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { EngineChoice } from "../../suites/platform/platform.ts";
import { refuseMisfits } from "../../suites/study/refuse_misfits.ts";
import type { StudySettings } from "../../suites/study/settings.ts";
import { kindOf } from "../../surrogate/external/model_request.ts";

/** Refuses, before any work is done, studies that could not run where they are to. They share engines and models. */
export async function checkStudies(
  studies: StudySettings[],
  flags: { executor: "local" | "slurm"; threads?: number; "no-cache": boolean },
): Promise<void> {
  const [{ engines, models }] = studies;
  const onSlurm = flags.executor === "slurm";
  if (onSlurm && flags["no-cache"]) {
    throw new InputError("Cannot use --no-cache on Slurm. Set FAIRSTEP_CACHE to an empty folder instead");
  }
  // An engine that is missing here may well be there on a cluster's nodes.
  for (const engine of onSlurm ? [] : engines) await chooseEngine(engine as EngineChoice, flags);
  // So may the GPU that a Python model needs.
  if (onSlurm && models.some(({ path }) => kindOf(path) === "python")) return;
  for (const settings of studies) await refuseMisfits(settings);
}
