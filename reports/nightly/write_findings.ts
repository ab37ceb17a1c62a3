import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../runtime/support/errors.ts";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import type { Finding } from "../../suites/regression/finding.ts";
import type { Document } from "../document/document.ts";
import { isGenerated, writeDocument } from "../document/write_document.ts";
import { EXPORTS } from "./exports.ts";

/** Refuses a folder where these files, or `others`, would replace some that no earlier judgement wrote. */
export async function checkFindingsFolder(folder: string, others: string[] = []): Promise<void> {
  const taken = ["summary.md", "summary.html", ...Object.keys(EXPORTS), ...others]
    .find((name) => existsSync(join(folder, name)));
  if (!taken || await isGenerated(join(folder, "summary.md"))) return;
  throw new InputError(
    `Cannot write into ${JSON.stringify(folder)}: its ${taken} would be replaced. Choose another --out`,
  );
}

/** Writes the summary and every export. */
export async function writeFindings(folder: string, summary: Document, findings: Finding[]): Promise<void> {
  await writeDocument(summary, folder, "summary");
  for (const [name, render] of Object.entries(EXPORTS)) {
    await writeAtomically(join(folder, name), render(findings));
  }
}
