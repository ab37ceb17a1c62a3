import { InputError } from "../runtime/support/errors.ts";
import type { Results } from "../suites/results/results.ts";
import { writeDocument, type WrittenDocument } from "./document/write_document.ts";
import { reportDocument } from "./report_document.ts";

/** Writes `report.md`, `figures/` and a self-contained `report.html`, and gives the two pages' paths. */
export async function writeReport(
  runs: Results[],
  folder: string,
): Promise<WrittenDocument> {
  if (!runs.length) {
    throw new InputError("Cannot write a report: there is no run to report on. Give at least one");
  }
  return await writeDocument(reportDocument(runs), folder, "report");
}
