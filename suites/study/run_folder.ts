import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { claimFolder } from "../../runtime/support/claim_output.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { refuseReplacing } from "../../runtime/support/generated_files.ts";
import { removeAbandonedFiles } from "../../runtime/support/partial_files.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { pathFingerprint } from "../fingerprints.ts";
import { finishedJobs, networksOf } from "../results/job_queries.ts";
import type { Results } from "../results/results.ts";
import { readResults, RESULTS_FILE } from "../results/results_file.ts";

const PAGES = ["report.md", "report.html"];
const FOLDERS = ["figures", "models", "jobs", "slurm"];
const OUTPUTS = [RESULTS_FILE, ...PAGES, ...FOLDERS];
/** Tells a run that was cut short from somebody else's files of the same names. */
const MARKER = ".fairstep";

/**
 * Makes sure that a run in `out` loses nothing, and keeps other runs out until this process ends. An earlier run's
 * results and models are copied to `earlier/`, whose path is returned. Files that we did not write, or that have been
 * edited, are replaced only with `force`.
 */
export async function claimRunFolder(out: string, force: boolean): Promise<string | undefined> {
  claimFolder(out);
  const earlier = await readResults(join(out, RESULTS_FILE)).catch(() => undefined);
  const inTheWay = OUTPUTS.filter((name) => existsSync(join(out, name)))
    .find((name) => !earlier && (name === RESULTS_FILE || !existsSync(join(out, MARKER))));
  if (inTheWay && !force) {
    throw new InputError(
      `Cannot write into ${JSON.stringify(out)}: ` +
        `it holds ${JSON.stringify(inTheWay)}, which is not from a run ` +
        "that this version can read. Choose another --out, or add --force to write over it",
    );
  }
  if (!force) refuseReplacing(out, "report", PAGES);
  for (const name of FOLDERS) removeAbandonedFiles(join(out, name));
  await writeAtomically(join(out, MARKER), "");
  return earlier && keep(earlier, out);
}

async function keep(earlier: Results, out: string): Promise<string> {
  const folder = join(out, "earlier", fileName(earlier.created));
  const described = finishedJobs(earlier).flatMap(networksOf).map(({ file }) => basename(file));
  const isKept = existsSync(join(folder, RESULTS_FILE));
  // The results go last: once they are there, the models beside them are the ones that they describe.
  const files = [
    ...modelsIn(out).filter((name) => described.includes(name) ? !isKept : !hasCopy(out, name))
      .map((name) => join("models", name)),
    ...isKept ? [] : [RESULTS_FILE],
  ];
  for (const file of files) await writeAtomically(join(folder, file), await Deno.readFile(join(out, file)));
  return folder;
}

/** The user may have put a model of their own there, under a name that this run is going to use. */
function modelsIn(out: string): string[] {
  const folder = join(out, "models");
  return existsSync(folder) ? readdirSync(folder).filter((name) => name.endsWith(".safetensors")) : [];
}

function hasCopy(out: string, model: string): boolean {
  const runs = existsSync(join(out, "earlier")) ? readdirSync(join(out, "earlier")) : [];
  const fingerprint = pathFingerprint(join(out, "models", model));
  return runs.some((run) => pathFingerprint(join(out, "earlier", run, "models", model)) === fingerprint);
}
