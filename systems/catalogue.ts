import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError, messageOf } from "../runtime/support/errors.ts";
import { type SystemDefinition, systemOf } from "./definition.ts";
import { definitionFault, truthFault } from "./definition_fault.ts";
import { allenCahn } from "./equations/allen_cahn.ts";
import { burgers1d } from "./equations/burgers1d.ts";
import { burgers2d } from "./equations/burgers2d.ts";
import { grayScott } from "./equations/gray_scott.ts";
import { kdv } from "./equations/kdv.ts";
import { kolmogorov } from "./equations/kolmogorov.ts";
import { ks } from "./equations/ks.ts";
import { swiftHohenberg } from "./equations/swift_hohenberg.ts";
import type { Overrides } from "./parameters.ts";
import { presetsOf } from "./presets/presets.ts";
import type { System } from "./system.ts";

const FROM_THE_PAPER = [ks, burgers1d, burgers2d];
const BUILT_IN = [...FROM_THE_PAPER, kolmogorov, grayScott, swiftHohenberg, allenCahn, kdv];

export const BUILT_IN_SYSTEMS: string[] = BUILT_IN.map(({ name }) => name);
/** These have bundled models, and no equation file may take their names. A plain `all` runs them. */
export const PAPER_SYSTEMS: string[] = FROM_THE_PAPER.map(({ name }) => name);

export function builtInSystem(name: string, overrides: Overrides = {}): System {
  const definition = BUILT_IN.find((candidate) => candidate.name === name);
  if (definition) return systemOf(definition, overrides);
  throw new InputError(
    `Cannot find the system ${JSON.stringify(name)}: no system has that name. ` +
      `Use ${BUILT_IN_SYSTEMS.join(", ")}, or the path of an equation's .ts file`,
  );
}

export function isEquationFile(nameOrPath: string): boolean {
  return /\.m?[jt]s$/.test(nameOrPath);
}

/** A built-in system by name, or the user's own from a file whose default export is a `SystemDefinition`. */
export async function loadSystem(nameOrPath: string, overrides: Overrides = {}): Promise<System> {
  if (!isEquationFile(nameOrPath)) return builtInSystem(nameOrPath, overrides);
  try {
    const definition: SystemDefinition | undefined =
      (await import(pathToFileURL(resolve(nameOrPath)).href)).default;
    if (typeof definition?.equation !== "function" || !definition.parameters) {
      throw new Error("its default export lacks `parameters` or an `equation` function");
    }
    if (PAPER_SYSTEMS.includes(definition.name)) {
      throw new Error(`a built-in system is named ${definition.name}`);
    }
    const refuse = (fault: string | undefined): void => {
      if (fault) throw new InputError(`Cannot load the equation ${JSON.stringify(nameOrPath)}: ${fault}`);
    };
    refuse(definitionFault(definition));
    const system = systemOf(definition, overrides);
    const { batch, pool } = presetsOf(system).tuned;
    refuse(truthFault(system.truth));
    if (batch > pool) refuse(`its tuned.batch is more than its pool of ${pool}. Raise tuned.pool`);
    return system;
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = messageOf(error).split("\n")[0].replace(/\.$/, "");
    throw new InputError(
      `Cannot load the equation ${JSON.stringify(nameOrPath)}: ${cause}. ` +
        "Check the path, and compare the file with docs/your-equation.md",
    );
  }
}
