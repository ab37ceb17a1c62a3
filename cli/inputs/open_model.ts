import { bundledModel } from "../../surrogate/bundled.ts";
import type { Model } from "../../surrogate/model.ts";
import { readModel } from "../../surrogate/model_file.ts";
import { checkModelFits, uncheckedEquationWarning } from "../../surrogate/model_identity.ts";
import { loadSystem } from "../../systems/catalogue.ts";
import type { Parameters, System } from "../../systems/system.ts";
import { systemSource } from "../flags/shared_flags.ts";
import { warn } from "../outputs/progress.ts";

/** The named system with the parameters that a model remembers, if it is a model for that system. */
export async function rememberedSystem(
  typed: string,
  overrides: Partial<Parameters>,
  origin: { system?: string; parameters: Partial<Parameters> },
): Promise<System> {
  const source = systemSource(typed);
  const named = await loadSystem(source, overrides);
  return origin.system === named.name ? loadSystem(source, { ...origin.parameters, ...overrides }) : named;
}

/** A model file, or else the bundled model, with the system that it was trained for. Flags must agree. */
export async function openModel(
  typed: string,
  overrides: Partial<Parameters>,
  path: string | undefined,
): Promise<{ system: System; model: Model }> {
  const model =
    await (path ? readModel(path) : bundledModel(await loadSystem(systemSource(typed), overrides)));
  const system = await rememberedSystem(typed, overrides, model);
  checkModelFits(model, system);
  const doubt = uncheckedEquationWarning(model, system);
  if (doubt) warn(doubt);
  return { system, model };
}
