import {
  addressOf,
  anchorOf,
  type Block,
  type Document,
  type Figure,
  linesOf,
  oneLine,
  type Span,
  type Table,
  type Text,
  withoutEmpty,
} from "./document.ts";
import { escapeXml } from "./escape_xml.ts";

/** Stores one panel of a figure and gives its relative address. */
export type PlacePanel = (figure: Figure, index: number) => string;

/** GitHub's Markdown. Without `place`, figures are left out, as suits a job summary or an e-mail. */
export function toMarkdown({ title, subtitle, blocks }: Document, place?: PlacePanel): string {
  const parts = [`# ${inline(title)}`, subtitle && line(subtitle), render(withoutEmpty(blocks), place)];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

function render(blocks: Block[], place?: PlacePanel): string {
  return blocks.map((block) => renderBlock(block, place)).filter(Boolean).join("\n\n");
}

function renderBlock(block: Block, place?: PlacePanel): string {
  switch (block.kind) {
    case "heading":
      return `${"#".repeat(block.level)} ${inline(block.text)}`;
    case "paragraph":
    case "note":
      return line(block.text);
    case "warning":
      return `> [!WARNING]\n> ${line(block.text)}`;
    case "verbatim":
      return fenced(block.text);
    case "list":
      return block.items.map((item) => `- ${line(item)}`).join("\n");
    case "table":
      return renderTable(block);
    case "details": {
      const inside = render(block.blocks, place);
      return inside && `<details>\n<summary>${escapeXml(block.summary)}</summary>\n\n${inside}\n\n</details>`;
    }
    case "figure": {
      if (!place) return "";
      const images = block.panels.map((panel, index) => `![${escape(panel.alt)}](${place(block, index)})`);
      return `${images.join(" ")}\n\n${line(block.caption)}`;
    }
  }
}

/** The fence is longer than any run of backticks in the text, which therefore cannot close it. */
function fenced(text: string): string {
  const fence = "`".repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return [`${fence}text`, ...linesOf(text), fence].join("\n");
}

function renderTable({ columns, rows }: Table): string {
  const row = (cells: string[]) => `| ${cells.join(" | ")} |`;
  return [
    row(columns.map((column) => inline(column.title))),
    row(columns.map((column) => column.numeric ? "--:" : "---")),
    ...rows.map((cells) => row(cells.map(inline))),
  ].join("\n");
}

/** Text at the start of a line must not open a list, a rule or a block of code. */
function line(text: Text): string {
  return inline(text).trimStart().replace(/^[-+=]/, "\\$&").replace(/^(\d+)([.)](?: |$))/, "$1\\$2");
}

function inline(text: Text): string {
  return [text].flat().map(renderSpan).join("");
}

function renderSpan(span: Span): string {
  if (typeof span === "string") return escape(span);
  if ("section" in span) return `[${escape(span.section)}](#${anchorOf(span.section)})`;
  if ("page" in span) return `[${escape(span.page)}](${addressOf(span.path, "md")})`;
  // Backticks and asterisks depend on what stands beside them. Tags take over where they would not hold.
  if ("code" in span) {
    return /^[^`|]+$/.test(span.code) ? `\`${oneLine(span.code)}\`` : `<code>${escape(span.code)}</code>`;
  }
  const [text] = Object.values(span);
  return /^[\p{L}\p{N}](.*\S)?$/u.test(text) ? `**${escape(text)}**` : `<b>${escape(text)}</b>`;
}

/** Besides Markdown's own signs, GitHub reads `$` as mathematics and links any bare address. */
function escape(text: string): string {
  return oneLine(text).replace(/[\\`*_[\]<>|&~$#!@]|:(?=\/\/)|(?<=www)\./gi, "\\$&");
}
