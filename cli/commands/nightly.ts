import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { writeDocument } from "../../reports/document/write_document.ts";
import { commitText } from "../../reports/nightly/finding_text.ts";
import { acceptedJson, nightJson } from "../../reports/nightly/findings_json.ts";
import { nightSummary } from "../../reports/nightly/summary.ts";
import { checkFindingsFolder, writeFindings } from "../../reports/nightly/write_findings.ts";
import { dateText } from "../../reports/numbers.ts";
import { shellWord } from "../../runtime/support/quoting.ts";
import { chooseEngine } from "../../suites/platform/choose_engine.ts";
import type { EngineChoice } from "../../suites/platform/platform.ts";
import { acceptLastNight, readHistory } from "../../suites/regression/history.ts";
import { runNight } from "../../suites/regression/run_night.ts";
import { foldersIn, suiteOf } from "../../suites/regression/suite.ts";
import { revisionOf } from "../../suites/study/host.ts";
import { refuseMisfits } from "../../suites/study/refuse_misfits.ts";
import { RESULTS_FILE, writeResults } from "../../suites/results/results_file.ts";
import { defineCommand } from "../command.ts";
import { path, text, toggle } from "../flags/flag_types.ts";
import { settingsOf, STUDY_FLAGS } from "../flags/study_flags.ts";
import { userPath } from "../flags/user_path.ts";
import { checkOutputFolder } from "../outputs/check_output.ts";
import { note, warn, withStages } from "../outputs/progress.ts";

export const command = defineCommand({
  description:
    "Runs the study without the cache, judges it against this machine's earlier good runs, and adds " +
    "it to the history. Writes a summary, a trend page and exports, and exits with 1 on a regression.",
  arguments: {},
  flags: {
    history: path("DIR", "where the runs are kept (default: fairstep-history)"),
    machine: text("NAME", "this machine's name in the history (default: its host name)"),
    out: path("DIR", "where the pages and the exports go (default: latest, beside the runs)"),
    accept: toggle("run nothing, and start a new baseline from the last run"),
    json: toggle("print the findings as JSON"),
    ...STUDY_FLAGS,
  },
  examples: [
    "nightly",
    "nightly --system ks --profile smoke --history history",
    "nightly --system ks --profile smoke --history history --accept",
  ],

  async run({ flags, argv }) {
    const settings = await settingsOf(flags);
    const suite = suiteOf(
      flags.history ?? userPath("fairstep-history"),
      flags.machine ?? hostname(),
      settings,
    );
    const { folder } = suite;
    checkOutputFolder(folder);
    if (flags.accept) {
      const namesSuite = argv.some((word) => Object.hasOwn(STUDY_FLAGS, word.split("=")[0].slice(2)));
      return accept(namesSuite ? folder : onlySuite(dirname(folder)) ?? folder, flags.json);
    }
    const out = flags.out ?? join(folder, "latest");
    checkOutputFolder(out);
    await checkFindingsFolder(out, [RESULTS_FILE, "trend.md", "trend.html"]);
    for (const engine of settings.engines) await chooseEngine(engine as EngineChoice, flags);
    await refuseMisfits(settings);

    const judged = await withStages((reporting) =>
      runNight(settings, { suite, workingRepository: revisionOf(userPath(".")) }, reporting)
    );
    judged.history.damaged.forEach(warn);
    if (judged.whyNoBaseline) warn(judged.whyNoBaseline);
    const summary = nightSummary(
      judged,
      ["fairstep", "nightly", ...argv, "--accept"].map(shellWord).join(" "),
    );
    console.log(flags.json ? nightJson(judged) : toMarkdown(summary).trimEnd());
    await writeFindings(out, summary, judged.findings);
    await writeResults(out, judged.results);
    // The plotting library is slow to load, and --help has no need of it.
    const { trendPage } = await import("../../reports/nightly/trend_page.ts");
    note(`Open ${(await writeDocument(trendPage(judged, summary), out, "trend")).html}`);
    return judged.night.passed ? 0 : 1;
  },
});

function onlySuite(machineFolder: string): string | undefined {
  const suites = foldersIn(machineFolder);
  return suites.length === 1 ? suites[0] : undefined;
}

async function accept(folder: string, json: boolean): Promise<void> {
  const history = await readHistory(folder);
  history.damaged.forEach(warn);
  const night = await acceptLastNight(folder, history);
  console.log(
    json
      ? acceptedJson(night)
      : `Accepted the run of ${dateText(night)} at ${commitText(night)}. The baseline starts there.`,
  );
}
