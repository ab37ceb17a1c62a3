import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../runtime/support/errors.ts";
import { readStart, readText } from "../../runtime/support/read_text.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { provenance } from "../study/host.ts";
import { type JobResult, type Results, RESULTS_FORMAT, type Settings } from "./results.ts";
import { damagedPart } from "./results_outline.ts";

export const RESULTS_FILE = "results.json";

/** About the longest text that JavaScript can hold. */
const MOST_BYTES = 2 ** 29;
/** A larger file is read only if its start names the format. */
const SMALL_BYTES = 2 ** 24;
const FORMAT_FAMILY = "fairstep-results/";

export function resultsOf(settings: Settings, jobs: JobResult[]): Results {
  return { format: RESULTS_FORMAT, created: new Date().toISOString(), ...provenance(), settings, jobs };
}

export function writeResults(folder: string, results: Results): Promise<void> {
  return writeAtomically(join(folder, RESULTS_FILE), resultsText(results));
}

export function resultsText(results: Results): string {
  return `${JSON.stringify(results)}\n`;
}

/** Takes the file, or the folder that holds it. */
export async function readResults(fileOrFolder: string): Promise<Results> {
  const isFolder = existsSync(fileOrFolder) && Deno.statSync(fileOrFolder).isDirectory;
  const path = isFolder ? join(fileOrFolder, RESULTS_FILE) : fileOrFolder;
  const refuse = (cause: string, remedy = "Name a folder that `all` wrote, or its results.json") =>
    new InputError(`Cannot read the results in ${JSON.stringify(path)}: ${cause}. ${remedy}`);
  if (!existsSync(path)) throw refuse("there is no such file");

  let results: Results;
  try {
    if ((await Deno.stat(path)).size > SMALL_BYTES && !readStart(path, 2 ** 16).includes(FORMAT_FAMILY)) {
      throw new Error("fairstep did not write it");
    }
    results = JSON.parse(readText(path, MOST_BYTES));
  } catch (error) {
    throw refuse(error instanceof SyntaxError ? "it is not JSON, or is cut short" : messageOf(error));
  }
  const format: unknown = results?.format;
  if (format !== RESULTS_FORMAT) {
    throw typeof format === "string" && format.startsWith(FORMAT_FAMILY)
      ? refuse(
        `its format is ${JSON.stringify(format)}, and this version reads ${RESULTS_FORMAT}`,
        "Update fairstep",
      )
      : refuse("fairstep did not write it");
  }
  const missing = damagedPart(results);
  if (missing) throw refuse(`it is damaged at ${missing}`, "Run the study again");
  return results;
}
