import { refuseReplacing } from "../../runtime/support/generated_files.ts";
import type { Finding } from "../../suites/regression/finding.ts";
import type { Document } from "../document/document.ts";
import { writeDocument, type WrittenDocument } from "../document/write_document.ts";
import { EXPORTS } from "./exports.ts";

/** Refuses a folder where the summary or an export would replace the user's work. */
export function refuseReplacingFindings(folder: string): void {
  refuseReplacing(folder, "summary", ["summary.md", "summary.html", ...Object.keys(EXPORTS)]);
}

/** Writes the summary and every export. */
export function writeFindings(
  folder: string,
  summary: Document,
  findings: Finding[],
): Promise<WrittenDocument> {
  const exports = Object.entries(EXPORTS).map(([name, render]) => [name, render(findings)]);
  return writeDocument(summary, folder, "summary", Object.fromEntries(exports));
}
