import { join } from "node:path";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import { studyFolderName, SWEEP_FILE, type SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { writeDocument } from "../document/write_document.ts";
import { writeReport } from "../write_report.ts";
import { sweepDocument } from "./sweep_document.ts";
import { type SweepRecord, sweepRecord } from "./sweep_record.ts";

/** Writes the sweep's report and `sweep.json` into `folder`, and each study's report into its own folder there. */
export async function writeSweepReport(
  sweep: SweepResults,
  folder: string,
): Promise<{ markdown: string; html: string; record: SweepRecord }> {
  const record = sweepRecord(sweep);
  await writeAtomically(join(folder, SWEEP_FILE), `${JSON.stringify(record, null, 2)}\n`);
  for (const { value, results } of sweep.studies) {
    await writeReport([results], join(folder, studyFolderName(sweep.parameter, value)));
  }
  return { ...await writeDocument(sweepDocument(sweep), folder, "report"), record };
}
