import { join } from "node:path";
import { GeneratedFiles, SIGNATURE } from "../../runtime/support/generated_files.ts";
import type { Document } from "./document.ts";
import { THEME } from "./page_style.ts";
import { toHtml } from "./to_html.ts";
import { toMarkdown } from "./to_markdown.ts";

/** A figure in a file of its own has no page to take its colours from. */
const OWN_COLOURS = `<style>${colours(THEME.light)}@media(prefers-color-scheme:dark){${
  colours(THEME.dark)
}}</style>`;

function colours({ paper, ink }: typeof THEME.light): string {
  return `:root{--paper:${paper};background:${paper};color:${ink}}`;
}

export interface WrittenDocument {
  markdown: string;
  html: string;
  /** The folder with copies of the files that were replaced and may have held the user's work. */
  kept?: string;
}

/**
 * Writes `<name>.md`, `<name>.html`, `figures/` and the texts `beside` them, by file name. They take the place of
 * the last document of that name.
 */
export async function writeDocument(
  document: Document,
  folder: string,
  name: string,
  beside: Record<string, string> = {},
): Promise<WrittenDocument> {
  const generated = new GeneratedFiles(folder, name);
  const files = new Map<string, string>();
  const isTaken = (file: string) => files.has(file) || generated.stateOf(file) === "foreign";
  const markdown = toMarkdown(document, (figure, index) => {
    const stem = figure.name.toLowerCase().replace(/[^a-z0-9]+/g, "-").slice(-80).replace(/^-|-$/g, "");
    let number = index + 1;
    while (isTaken(`figures/${stem}-${number}.svg`)) number++;
    const file = `figures/${stem}-${number}.svg`;
    files.set(file, `${figure.panels[index].svg.replace(">", `>${OWN_COLOURS}`)}\n`);
    return file;
  });
  files.set(`${name}.md`, `${markdown}\n${SIGNATURE}`);
  files.set(`${name}.html`, toHtml(document) + SIGNATURE);
  const kept = await generated.replaceWith(new Map([...files, ...Object.entries(beside)]));
  return { markdown: join(folder, `${name}.md`), html: join(folder, `${name}.html`), kept };
}
