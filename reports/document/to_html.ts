import {
  addressOf,
  anchorOf,
  type Block,
  type Document,
  linesOf,
  type Span,
  type Table,
  type Text,
  withoutEmpty,
} from "./document.ts";
import { escapeXml } from "./escape_xml.ts";
import { PAGE_STYLE } from "./page_style.ts";

/** More columns than these do not fit a phone, where each row then becomes a card. */
const PHONE_COLUMNS = 3;

/** One file with no script, which the browser forbids to fetch anything. */
export function toHtml({ title, subtitle, blocks }: Document): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>${escapeXml(title)}</title>
<link rel="icon" href="data:,">
<style>${PAGE_STYLE}</style>
</head>
<body>
<main>
<header><h1>${escapeXml(title)}</h1>${subtitle ? `<p>${inline(subtitle)}</p>` : ""}</header>
${render(withoutEmpty(blocks), new Set())}
</main>
</body>
</html>
`;
}

function render(blocks: Block[], anchors: Set<string>): string {
  return blocks.map((block) => renderBlock(block, anchors)).join("\n");
}

function renderBlock(block: Block, anchors: Set<string>): string {
  switch (block.kind) {
    case "heading": {
      // Of headings that read alike, a link leads to the first.
      const anchor = anchorOf(block.text);
      const id = anchors.has(anchor) ? "" : ` id="${anchor}"`;
      anchors.add(anchor);
      return `<h${block.level}${id}>${escapeXml(block.text)}</h${block.level}>`;
    }
    case "paragraph":
      return `<p>${inline(block.text)}</p>`;
    case "note":
      return `<p class="note">${inline(block.text)}</p>`;
    case "warning":
      return `<p class="warning" role="note">${inline(block.text)}</p>`;
    case "verbatim":
      return `<pre>${linesOf(block.text).map(escapeXml).join("\n")}</pre>`;
    case "list":
      return `<ul>${block.items.map((item) => `<li>${inline(item)}</li>`).join("")}</ul>`;
    case "table":
      return renderTable(block);
    case "details": {
      const inside = render(block.blocks, anchors);
      return `<details><summary>${escapeXml(block.summary)}</summary>\n${inside}\n</details>`;
    }
    case "figure": {
      const panels = block.panels.map((panel) => panel.svg).join("\n");
      return `<figure><div>${panels}</div><figcaption>${inline(block.caption)}</figcaption></figure>`;
    }
  }
}

function renderTable({ columns, rows }: Table): string {
  const align = (index: number) => columns[index].numeric ? ' class="numeric"' : "";
  const head = columns.map(({ title }, i) => `<th scope="col"${align(i)}>${escapeXml(title)}</th>`);
  const cell = (text: Text, i: number) =>
    `<td data-title="${escapeXml(columns[i].title)}"${align(i)}>${inline(text)}</td>`;
  const body = rows.map((cells) => `<tr>${cells.map(cell).join("")}</tr>`);
  return `<div class="table${columns.length > PHONE_COLUMNS ? " cards" : ""}"><table>
<thead><tr>${head.join("")}</tr></thead>
<tbody>${body.join("\n")}</tbody>
</table></div>`;
}

function inline(text: Text): string {
  return [text].flat().map(renderSpan).join("");
}

function renderSpan(span: Span): string {
  if (typeof span === "string") return prose(span);
  if ("section" in span) return `<a href="#${anchorOf(span.section)}">${escapeXml(span.section)}</a>`;
  if ("page" in span) return `<a href="${addressOf(span.path, "html")}">${escapeXml(span.page)}</a>`;
  if ("code" in span) return `<code>${escapeXml(span.code)}</code>`;
  const [[tone, text]] = Object.entries(span);
  return `<strong class="${tone}">${prose(text)}</strong>`;
}

/** A browser would break 1.8e-5 at its minus sign, and part Δt from its value. */
function prose(text: string): string {
  return escapeXml(text).replace(/\d\.\de-\d+|Δt [\d.]+/g, '<span class="whole">$&</span>');
}
