// What a page says, apart from how it is written down. Every string is plain text, escaped by the renderers.

export interface Document {
  title: string;
  /** A small line under the title. */
  subtitle?: Text;
  blocks: Block[];
}

export type Text = Span | Span[];
/**
 * `good` and `bad` are coloured on the page and bold in Markdown. `section` links to a heading by its text. `page`
 * links to another document in the same format, whose `path` is its folders and its name without the extension.
 */
export type Span =
  | string
  | { strong: string }
  | { good: string }
  | { bad: string }
  | { code: string }
  | { section: string }
  | { page: string; path: string[] };

export type Block =
  | { kind: "heading"; level: 2 | 3; text: string }
  | { kind: "paragraph" | "note" | "warning"; text: Text }
  | { kind: "verbatim"; text: string }
  | { kind: "list"; items: Text[] }
  | { kind: "details"; summary: string; blocks: Block[] }
  | Table
  | Figure;

export interface Table {
  kind: "table";
  columns: Column[];
  rows: Text[][];
}

export interface Column {
  title: string;
  /** Set flush right. */
  numeric?: boolean;
}

/** Panels stand two abreast on a wide screen, and one above another on a phone. */
export interface Figure {
  kind: "figure";
  /** What its files are named after. Any text will do. */
  name: string;
  panels: Panel[];
  caption: Text;
}

export interface Panel {
  /** Markup from `framePanel`: the one string that is not escaped again. */
  svg: string;
  alt: string;
}

export const heading = (level: 2 | 3, text: string): Block => ({ kind: "heading", level, text });
export const paragraph = (...text: Text[]): Block => ({ kind: "paragraph", text: text.flat() });
/** Small print. */
export const note = (...text: Text[]): Block => ({ kind: "note", text: text.flat() });
export const warning = (...text: Text[]): Block => ({ kind: "warning", text: text.flat() });
/** Text that keeps its lines, such as a traceback. */
export const verbatim = (text: string): Block => ({ kind: "verbatim", text });
export const list = (items: Text[]): Block => ({ kind: "list", items });
export const details = (summary: string, blocks: Block[]): Block => ({ kind: "details", summary, blocks });
export const numeric = (title: string): Column => ({ title, numeric: true });

export function table(columns: (string | Column)[], rows: Text[][]): Block {
  return { kind: "table", columns: columns.map((c) => typeof c === "string" ? { title: c } : c), rows };
}

export function figure(name: string, panels: Panel[], caption: Text): Figure {
  return { kind: "figure", name, panels, caption };
}

/** Leaves out lists, tables, figures and folds that have nothing in them, so that callers need not check. */
export function withoutEmpty(blocks: Block[]): Block[] {
  return blocks.flatMap((block): Block[] => {
    if (block.kind === "list") return block.items.length ? [block] : [];
    if (block.kind === "table") return block.rows.length ? [block] : [];
    if (block.kind === "figure") return block.panels.length ? [block] : [];
    if (block.kind !== "details") return [block];
    const inside = withoutEmpty(block.blocks);
    return inside.length ? [{ ...block, blocks: inside }] : [];
  });
}

export function plainText(text: Text): string {
  return [text].flat().map((span) => oneLine(wordsOf(span))).join("");
}

function wordsOf(span: Span): string {
  if (typeof span === "string") return span;
  return "page" in span ? span.page : Object.values(span)[0];
}

/** A relative address in which nothing has a meaning to HTML or to Markdown. */
export function addressOf(path: string[], extension: string): string {
  const encoded = path.map((part) => encodeURIComponent(part).replaceAll("(", "%28").replaceAll(")", "%29"));
  return `${encoded.join("/")}.${extension}`;
}

/** Line breaks would end a table row, and other control characters are not allowed in XML. */
export function oneLine(text: string): string {
  return text.toWellFormed().replace(/[\p{Cc}\u2028\u2029\ufffe\uffff]+/gu, " ");
}

export function linesOf(text: string): string[] {
  return text.trimEnd().split(/\r?\n/).map(oneLine);
}

/** The anchor that GitHub gives a heading. */
export function anchorOf(heading: string): string {
  return oneLine(heading).toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-");
}
