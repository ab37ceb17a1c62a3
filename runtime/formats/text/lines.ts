import type { Bytes } from "../bytes.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import { Unreadable } from "../unreadable.ts";

export interface Line {
  /** From 1, as an editor counts. */
  number: number;
  text: string;
  /** The comment lines since the line before, without their marks. Only the last few are kept. */
  comments: string[];
  /** Whether a line of white space alone lies between this one and the one before. */
  afterBlank: boolean;
}

/** A # that touches a word, as in #N/A, is a spreadsheet's error and no comment. Markdown's fences are. */
const COMMENT_LINE = /^\s*(#(?!N\/A|NUM!|DIV\/0|VALUE!|REF!|NAME\?|NULL!|#{3,}[,;\t])#*|%+|\/\/|```)/;
const KEPT_COMMENTS = 4;
/** A quoted note may hold line breaks, but a quotation mark that is never closed must not swallow the table. */
const MOST_LINES_IN_A_CELL = 20;

/** Numbers are ASCII in every 8-bit code page, so UTF-8 serves for all of those. */
function encodingOf(bytes: Bytes): string {
  if (bytes.has("\xff\xfe")) return "utf-16le";
  if (bytes.has("\xfe\xff")) return "utf-16be";
  const head = bytes.read(0, Math.min(bytes.size, 256));
  const mostlyZero = (parity: number) =>
    head.filter((byte, i) => i % 2 === parity && !byte).length > 0.3 * head.length;
  return mostlyZero(1) ? "utf-16le" : mostlyZero(0) ? "utf-16be" : "utf-8";
}

export function isText(bytes: Bytes): boolean {
  const head = new TextDecoder(encodingOf(bytes)).decode(bytes.read(0, Math.min(bytes.size, 1024)));
  // A note may hold a stray control character, but binary data hold many.
  const controls = head.replace(/\s|\cZ$/g, "").match(/\p{Cc}/gu)?.length ?? 0;
  return controls <= 0.02 * head.length;
}

function* allLines(bytes: Bytes): Generator<string> {
  const decoder = new TextDecoder(encodingOf(bytes));
  let rest = "";
  let afterReturn = false;
  for (const chunk of bytes.chunks(2 ** 18)) {
    const text = decoder.decode(chunk, { stream: true });
    const lines = text.slice(afterReturn && text[0] === "\n" ? 1 : 0).split(/\r\n|[\r\n]/);
    afterReturn = text.endsWith("\r");
    lines[0] = rest + lines[0];
    checkLimit(lines[0].length, LIMITS.lineCharacters, "characters in one line");
    rest = lines.pop()!;
    yield* lines;
  }
  // DOS programs end a file with Ctrl-Z.
  yield (rest + decoder.decode()).replace(/\cZ$/, "");
}

/** The lines without their comments, and without those that are then empty. */
export function* textLines(bytes: Bytes): Generator<Line> {
  checkLimit(bytes.size, LIMITS.textBytes, "bytes of text");
  let number = 0;
  let octaveVariables = 0;
  let comments: string[] = [];
  let afterBlank = false;
  let open: Line | undefined;
  for (const text of allLines(bytes)) {
    number++;
    if (/^# type: \w/.test(text)) octaveVariables++;
    if (octaveVariables > 1 || (octaveVariables && text.startsWith("# ndims: "))) {
      throw new Unreadable(`it is in Octave's text format and is not one matrix. Write it with "save -v7"`);
    }
    const mark = COMMENT_LINE.exec(text)?.[0];
    if (open) {
      open.text += ` ${text}`;
      if (number - open.number > MOST_LINES_IN_A_CELL) throw neverClosed(open);
    } else if (mark) {
      comments = [...comments, text.slice(mark.length)].slice(-KEPT_COMMENTS);
    } else if (!text.trim()) {
      afterBlank = true;
    } else {
      open = { number, text, comments, afterBlank };
      comments = [];
      afterBlank = false;
    }
    if (!open) continue;
    open.text = withoutComment(open.text);
    if (endsInQuotedCell(open.text)) continue;
    yield open;
    open = undefined;
  }
  if (open) throw neverClosed(open);
}

function withoutComment(text: string): string {
  if (!text.includes("#")) return text;
  const start = [...text.matchAll(/"[^"]*("|$)|\s#\s/g)].find(([match]) => !match.startsWith('"'));
  return text.slice(0, start?.index);
}

function endsInQuotedCell(text: string): boolean {
  if (!text.includes('"')) return false;
  const parts = text.replaceAll('""', "").split('"');
  return parts.length % 2 === 0 && /(^|[,;|\t]) *$/.test(parts.at(-2)!);
}

function neverClosed({ number }: Line): Unreadable {
  return new Unreadable(`a quotation mark on line ${number} is never closed. Close or remove it`);
}
