import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError } from "../../runtime/support/errors.ts";
import { fileName } from "../../runtime/support/quoting.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { finishedJobs, networksOf } from "../results/job_queries.ts";
import type { Results } from "../results/results.ts";
import { readResults, RESULTS_FILE } from "../results/results_file.ts";

const OUTPUTS = [RESULTS_FILE, "report.md", "report.html", "figures", "models", "jobs", "slurm"];
/** Tells a run that was cut short from somebody else's files of the same names. */
const MARKER = ".fairstep";

/**
 * Makes sure that a run in `out` loses nothing. An earlier run's results and models are copied to `earlier/`,
 * whose path is returned. Files that we did not write are replaced only with `force`.
 */
export async function claimRunFolder(out: string, force: boolean): Promise<string | undefined> {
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
  await writeAtomically(join(out, MARKER), "");
  return earlier && keep(earlier, out);
}

async function keep(earlier: Results, out: string): Promise<string> {
  const folder = join(out, "earlier", fileName(earlier.created));
  // The results go last: once they are there, the models beside them are the ones that they describe.
  if (existsSync(join(folder, RESULTS_FILE))) return folder;
  const models = finishedJobs(earlier).flatMap(networksOf).map(({ file }) => join("models", basename(file)));
  for (const file of [...models, RESULTS_FILE].filter((file) => existsSync(join(out, file)))) {
    await writeAtomically(join(folder, file), await Deno.readFile(join(out, file)));
  }
  return folder;
}
