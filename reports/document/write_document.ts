import { join } from "node:path";
import { writeAtomically } from "../../runtime/support/write_atomically.ts";
import type { Document } from "./document.ts";
import { THEME } from "./page_style.ts";
import { toHtml } from "./to_html.ts";
import { toMarkdown } from "./to_markdown.ts";

/** The last line of each page, by which it is told from a file of the user's. */
const SIGNATURE = "<!-- Written by fairstep, which may replace it. -->\n";

/** A figure in a file of its own has no page to take its colours from. */
const OWN_COLOURS = `<style>${colours(THEME.light)}@media(prefers-color-scheme:dark){${
  colours(THEME.dark)
}}</style>`;

function colours({ paper, ink }: typeof THEME.light): string {
  return `:root{--paper:${paper};background:${paper};color:${ink}}`;
}

/** Writes `<name>.md`, `<name>.html` and `figures/`, and removes the figures that only the last `<name>.md` had. */
export async function writeDocument(
  document: Document,
  folder: string,
  name: string,
): Promise<{ markdown: string; html: string }> {
  const paths = { markdown: join(folder, `${name}.md`), html: join(folder, `${name}.html`) };
  const before = await Deno.readTextFile(paths.markdown).catch(() => "");
  const figures = new Map<string, string>();
  const markdown = toMarkdown(document, (figure, index) => {
    const stem = figure.name.toLowerCase().replace(/[^a-z0-9]+/g, "-").slice(-80).replace(/^-|-$/g, "");
    let number = index + 1;
    while (figures.has(`figures/${stem}-${number}.svg`)) number++;
    const file = `figures/${stem}-${number}.svg`;
    figures.set(file, figure.panels[index].svg.replace(">", `>${OWN_COLOURS}`));
    return file;
  });
  for (const [file, svg] of figures) await writeAtomically(join(folder, file), `${svg}\n`);
  await writeAtomically(paths.markdown, `${markdown}\n${SIGNATURE}`);
  await writeAtomically(paths.html, toHtml(document) + SIGNATURE);
  if (before.endsWith(SIGNATURE)) {
    for (const [, file] of before.matchAll(/(?<!\\)\]\((figures\/[a-z0-9-]+\.svg)\)/g)) {
      // One that is gone already, or stuck, does the new report no harm.
      if (!figures.has(file)) await Deno.remove(join(folder, file)).catch(() => {});
    }
  }
  return paths;
}

/** Whether `writeDocument` made this file. */
export async function isGenerated(path: string): Promise<boolean> {
  return (await Deno.readTextFile(path).catch(() => "")).endsWith(SIGNATURE);
}
