import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { writeDocument } from "../../reports/document/write_document.ts";
import { commitText } from "../../reports/nightly/finding_text.ts";
import { acceptedJson, nightJson } from "../../reports/nightly/findings_json.ts";
import { nightSummary } from "../../reports/nightly/summary.ts";
import { refuseReplacingFindings, writeFindings } from "../../reports/nightly/write_findings.ts";
import { dateText } from "../../reports/numbers.ts";
import { claimFolder, tryToClaimFolder } from "../../runtime/support/claim_output.ts";
import { refuseReplacing } from "../../runtime/support/generated_files.ts";
import { shellWord } from "../../runtime/support/quoting.ts";
import { acceptLastNight, readHistory } from "../../suites/regression/history.ts";
import { foldersIn, suiteOf } from "../../suites/regression/suite.ts";
import { RESULTS_FILE, resultsText } from "../../suites/results/results_file.ts";
import { revisionOf } from "../../suites/study/host.ts";
import { defineCommand } from "../command.ts";
import { path, text, toggle } from "../flags/flag_types.ts";
import { FORCE_FLAG } from "../flags/shared_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { NIGHTLY_WORK_FLAGS, nightlyWorkOf } from "../inputs/nightly_work.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { note, noteKept, warn } from "../outputs/progress.ts";

export const command = defineCommand({
  description:
    "Runs the study without the cache, or scores a file of predictions, judges that against this " +
    "machine's earlier good runs, and adds it to the history. Writes a summary, a trend page and exports, and " +
    "exits with 1 on a regression.",
  arguments: {},
  flags: {
    history: path("DIR", "where the runs are kept (default: fairstep-history)"),
    machine: text("NAME", "this machine's name in the history (default: its host name)"),
    out: path("DIR", "where the pages and the exports go (default: latest, beside the runs)"),
    accept: toggle("run nothing, and start a new baseline from the last run"),
    json: toggle("print the findings as JSON"),
    ...FORCE_FLAG,
    ...NIGHTLY_WORK_FLAGS,
  },
  examples: [
    "nightly",
    "nightly --system ks --network none --model fno=model.py",
    "nightly --system ks --truth truth.npy --prediction prediction.npy --name fno",
    "nightly --system ks --profile smoke --history history --accept",
  ],

  async run({ flags, argv }) {
    const typedFlags = argv.filter((word) => word.startsWith("--")).map((word) =>
      word.split("=")[0].slice(2)
    );
    const work = await nightlyWorkOf(flags, typedFlags);
    const suite = suiteOf(
      flags.history ?? userPath("fairstep-history"),
      flags.machine ?? hostname(),
      work.choice,
    );
    checkOutputFolder(suite.folder);
    if (flags.accept) {
      const namesSuite = typedFlags.some((name) => Object.hasOwn(NIGHTLY_WORK_FLAGS, name));
      const suites = foldersIn(dirname(suite.folder));
      return accept(!namesSuite && suites.length === 1 ? suites[0] : suite.folder, flags.json);
    }
    const out = flags.out ?? join(suite.folder, "latest");
    checkOutputFolder(out);
    // The history's own folder never stops a night: what was edited there is kept, and other nights are waited for.
    if (flags.out) claimFolder(out);
    if (flags.out && !flags.force) {
      refuseReplacingFindings(out);
      refuseReplacing(out, "trend", [RESULTS_FILE, "trend.md", "trend.html"]);
    }

    const judged = await work.run({ suite, workingRepository: revisionOf(userPath(".")) });
    judged.history.damaged.forEach(warn);
    if (judged.whyNoBaseline) warn(judged.whyNoBaseline);
    const summary = nightSummary(
      judged,
      ["fairstep", "nightly", ...argv, "--accept"].map(shellWord).join(" "),
    );
    console.log(flags.json ? nightJson(judged) : toMarkdown(summary).trimEnd());
    while (!tryToClaimFolder(out)) await sleep(200);
    noteKept((await writeFindings(out, summary, judged.findings)).kept);
    // The plotting library is slow to load, and --help has no need of it.
    const { trendPage } = await import("../../reports/nightly/trend_page.ts");
    const beside = { [RESULTS_FILE]: resultsText(judged.results) };
    const { html, kept } = await writeDocument(trendPage(judged, summary), out, "trend", beside);
    noteKept(kept);
    note(`Open ${html}`);
    return judged.night.passed ? 0 : 1;
  },
});

async function accept(folder: string, json: boolean): Promise<void> {
  const history = await readHistory(folder);
  history.damaged.forEach(warn);
  const night = await acceptLastNight(folder, history);
  const sentence = `Accepted the run of ${dateText(night)} at ${
    commitText(night)
  }. The baseline starts there.`;
  console.log(json ? acceptedJson(night) : sentence);
}
