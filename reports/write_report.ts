import { InputError } from "../runtime/support/errors.ts";
import type { HardwareRecord } from "../suites/hardware/hardware_file.ts";
import type { Results } from "../suites/results/results.ts";
import { writeDocument, type WrittenDocument } from "./document/write_document.ts";
import { reportDocument } from "./report_document.ts";
import { engineTimesDocument } from "./sections/engine_times.ts";

/** Writes `report.md`, `figures/` and a self-contained `report.html`, and gives the two pages' paths. */
export async function writeReport(
  runs: Results[],
  folder: string,
  hardware: HardwareRecord[] = [],
): Promise<WrittenDocument> {
  if (!runs.length && !hardware.length) {
    throw new InputError("Cannot write a report: there is no run to report on. Give at least one");
  }
  const document = runs.length ? reportDocument(runs, hardware) : engineTimesDocument(hardware);
  return await writeDocument(document, folder, "report");
}
