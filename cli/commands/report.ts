import { dirname, join } from "node:path";
import { isGenerated } from "../../reports/document/write_document.ts";
import { summaryText } from "../../reports/summary_text.ts";
import { writeReport } from "../../reports/write_report.ts";
import { InputError } from "../../runtime/support/errors.ts";
import type { Results } from "../../suites/results/results.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { defineCommand } from "../command.ts";
import { path } from "../flags/flag_types.ts";
import { FORCE_FLAG } from "../flags/shared_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkOutputFile } from "../outputs/check_output.ts";

export const command = defineCommand({
  description: "Writes report.md, figures/ and a self-contained report.html from results.json alone. Given " +
    "runs from several machines, it sets them side by side and names the settings in which they differ.",
  arguments: { "DIR...": "a folder that `all` wrote, or its results.json" },
  flags: {
    out: path("DIR", "where to write (default: the run's own folder, or ./fairstep-report for several runs)"),
    ...FORCE_FLAG,
  },
  examples: ["report fairstep-results", "report laptop cluster --out side-by-side"],
  async run({ args, flags }) {
    const sources = args.map(userPath);
    const runs: Results[] = [];
    for (const source of sources) runs.push(await readResults(source));
    const out = flags.out ?? (runs.length > 1 ? userPath("fairstep-report") : folderOf(sources[0]));
    for (const page of ["report.md", "report.html"].map((name) => join(out, name))) {
      checkOutputFile(page, flags.force || await isGenerated(page));
    }
    const { html } = await writeReport(runs, out).catch((error) => {
      // Reading checks only the outline. A file that was edited can still lack what some figure needs.
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      const names = args.map((arg) => JSON.stringify(arg)).join(" and ");
      throw new InputError(
        `Cannot write a report from ${names}: the results are damaged (${error.message}). Run the study again`,
        { cause: error },
      );
    });
    console.log(`${summaryText(runs)}\n\nOpen ${html}`);
  },
});

function folderOf(fileOrFolder: string): string {
  return Deno.statSync(fileOrFolder).isDirectory ? fileOrFolder : dirname(fileOrFolder);
}
