import { fileURLToPath } from "node:url";
import { InputError } from "../runtime/support/errors.ts";
import { PAPER_SYSTEMS } from "../systems/catalogue.ts";
import type { System } from "../systems/system.ts";
import type { Model } from "./model.ts";
import { readModel } from "./model_file.ts";
import { checkModelFits } from "./model_identity.ts";

/** The trained model that ships with fairstep for a built-in system at its default parameters. */
export async function bundledModel(system: System): Promise<Model> {
  if (!PAPER_SYSTEMS.includes(system.name)) {
    throw new InputError(
      `Cannot find a bundled model for ${system.name}: only ${PAPER_SYSTEMS.join(", ")} have one. ` +
        "Train your own with `train`",
    );
  }
  const model = await readModel(
    fileURLToPath(new URL(`../models/${system.name}.safetensors`, import.meta.url)),
  );
  checkModelFits(model, system);
  return model;
}
