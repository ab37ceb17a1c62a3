import { messageOf, RunError } from "../support/errors.ts";

/**
 * Imports a module that needs TensorFlow.js, by its path from the project's root. Deno downloads the packages of every import that it can
 * see before it starts, even a dynamic one, and it cannot see through a parameter.
 */
export async function importOnDemand<Module>(file: string): Promise<Module> {
  try {
    return await import(import.meta.resolve(`../../${file}`));
  } catch (error) {
    throw new RunError(
      `Cannot load TensorFlow.js: ${messageOf(error).split("\n")[0]}. ` +
        "It is downloaded from npm on first use, so check the network, or use a CPU engine",
    );
  }
}
