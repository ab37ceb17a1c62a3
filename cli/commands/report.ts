import { dirname } from "node:path";
import { summaryText } from "../../reports/summary_text.ts";
import { writeReport } from "../../reports/write_report.ts";
import { claimFolder } from "../../runtime/support/claim_output.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { refuseReplacing } from "../../runtime/support/generated_files.ts";
import { type HardwareRecord, readHardware } from "../../suites/hardware/hardware_file.ts";
import type { Results } from "../../suites/results/results.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { defineCommand } from "../command.ts";
import { path } from "../flags/flag_types.ts";
import { FORCE_FLAG } from "../flags/shared_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { noteKept } from "../outputs/progress.ts";

export const command = defineCommand({
  description: "Writes report.md, figures/ and a self-contained report.html from results.json alone. Given " +
    "runs from several machines, it sets them side by side and names the settings in which they differ.",
  arguments: { "DIR...": "a folder that `all` wrote, its results.json, or a file that `hardware` wrote" },
  flags: {
    out: path("DIR", "where to write (default: a lone run's own folder, or else ./fairstep-report)"),
    ...FORCE_FLAG,
  },
  examples: ["report fairstep-results", "report laptop cluster --out side-by-side"],
  async run({ args, flags }) {
    const sources = args.map(userPath);
    const runs: Results[] = [];
    const hardware: HardwareRecord[] = [];
    for (const source of sources) {
      const times = await readHardware(source);
      if (times) hardware.push(times);
      else runs.push(await readResults(source));
    }
    const isOneRun = runs.length === 1 && hardware.length === 0;
    const out = flags.out ?? (isOneRun ? folderOf(sources[0]) : userPath("fairstep-report"));
    checkOutputFolder(out);
    claimFolder(out);
    if (!flags.force) refuseReplacing(out, "report", ["report.md", "report.html"]);
    const { html, kept } = await writeReport(runs, out, hardware).catch((error) => {
      // Reading checks only the outline. A file that was edited can still lack what some figure needs.
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      const names = args.map((arg) => JSON.stringify(arg)).join(" and ");
      throw new InputError(
        `Cannot write a report from ${names}: the results are damaged (${error.message}). Run the study again`,
        { cause: error },
      );
    });
    noteKept(kept);
    console.log(runs.length ? `${summaryText(runs)}\n\nOpen ${html}` : `Open ${html}`);
  },
});

function folderOf(fileOrFolder: string): string {
  return Deno.statSync(fileOrFolder).isDirectory ? fileOrFolder : dirname(fileOrFolder);
}
