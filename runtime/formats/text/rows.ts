// Parses a text table into a matrix of numbers, a row at a time.
import { bytesOf, range } from "../../support/arrays.ts";
import type { Bytes } from "../bytes.ts";
import { elementType } from "../element_types.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import type { Inquiry } from "../read_options.ts";
import { Spool } from "../spool.ts";
import { rawArray, type StoredArray } from "../stored_array.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { labelOf } from "./column_names.ts";
import { cellsOf, clockTimeOf, findDialect, isWord, numberOf, SEPARATOR_NAMES } from "./dialect.ts";
import { findHeading, type Heading } from "./heading.ts";
import { type Line, textLines } from "./lines.ts";

const SAMPLE_LINES = 200;
const SAMPLE_CHARACTERS = 2 ** 18;
const BATCH_VALUES = 2 ** 15;

export interface ParsedTable {
  /** `[row, column]`, without the columns of notes. */
  matrix: StoredArray;
  /** The columns' names, if a line before the numbers gives them. */
  names?: string[];
  /** A column that names each row's case or field in words holds numbers, which count these words. */
  words: Map<number, string[]>;
  /** The line of the first row that has no values, if rows follow it. It may be spacing, or a missing row. */
  emptyLine?: number;
  /** Whether that line is above the first row. */
  startsEmpty: boolean;
}

export function parseTable(bytes: Bytes, inquiry: Inquiry, resources: DisposableStack): ParsedTable {
  const sample = firstLines(bytes);
  const dialect = findDialect(sample.map(({ text }) => text), inquiry);
  const heading = findHeading(sample, dialect, inquiry.expected);
  const last = heading.lines.at(-1);
  if (last) inquiry.notes.push(`skipped the heading, up to line ${last.number}: ${quoted(last.text)}`);

  const parser = new RowParser(heading, inquiry);
  const columns = parser.columns.length;
  if (!columns) throw new Unreadable("its header calls every column a note. Name the column of values u");
  const spool = new Spool(resources);
  const batch = new Float64Array(Math.ceil(BATCH_VALUES / columns) * columns);
  let filled = 0;
  let startsEmpty = false;
  let rows = 0;
  let rowsAfterBlank = 0;
  let firstBlank: number | undefined;
  let pendingEmpty: number | undefined;
  let emptyLine: number | undefined;
  for (const line of textLines(bytes)) {
    if (last && line.number <= last.number) continue;
    const cells = cellsOf(line.text, dialect.separator);
    // pandas writes a row of NaN as separators alone, and in a single column as "".
    if (!cells.length && heading.width > 1) {
      pendingEmpty ??= line.number;
      continue;
    }
    emptyLine ??= pendingEmpty;
    if (!rows) startsEmpty = emptyLine !== undefined;
    if (rows && line.afterBlank) {
      firstBlank ??= line.number - 1;
      rowsAfterBlank++;
    }
    parser.parse(cells, line.number, batch.subarray(filled, filled += columns));
    rows++;
    if (filled < batch.length) continue;
    spool.add(bytesOf(batch.slice()));
    filled = 0;
  }
  spool.add(bytesOf(batch.subarray(0, filled)));
  // In a single column a missing value is a blank line, unless every line is followed by one.
  if (heading.width === 1 && rowsAfterBlank < rows - 1) emptyLine = firstBlank;

  parser.finish(heading.width > 1 ? `separated by ${SEPARATOR_NAMES[dialect.separator]}` : "of one column");
  return {
    matrix: rawArray(spool.finish(), elementType("f8"), [rows, columns]),
    names: heading.names && parser.columns.map((column) => heading.names![column]),
    words: new Map(
      [...parser.words].map(([column, seen]) => [parser.columns.indexOf(column), [...seen.keys()]]),
    ),
    emptyLine,
    startsEmpty,
  };
}

function firstLines(bytes: Bytes): Line[] {
  const sample: Line[] = [];
  let characters = 0;
  for (const line of textLines(bytes)) {
    characters += line.text.length;
    if (sample.push(line) >= SAMPLE_LINES || (characters > SAMPLE_CHARACTERS && sample.length > 4)) break;
  }
  return sample;
}

class RowParser {
  /** The cells that are kept. */
  readonly columns: number[];
  readonly words = new Map<number, Map<string, number>>();
  #mark: "point" | "comma" | undefined;
  #mayBeThousands: boolean;
  #hasNotes = false;
  #timeColumns: Set<number>;
  /** Dates are counted from here, since whole ones would leave no digits for their fractions. */
  #firstSecond: number | undefined;

  constructor(private readonly heading: Heading, private readonly inquiry: Inquiry) {
    for (const column of heading.textColumns) {
      const kind = this.#kindOf(column);
      if (kind === "case" || kind === "field") this.words.set(column, new Map());
    }
    this.columns = range(heading.width).filter((column) =>
      !heading.textColumns.has(column) || this.words.has(column)
    );
    this.#timeColumns = new Set(this.columns.filter((column) => this.#kindOf(column) === "time"));
    this.#mark = inquiry.options.decimal;
    this.#mayBeThousands = !this.#mark;
  }

  parse(cells: string[], line: number, row: Float64Array): void {
    const { columns, heading: { width } } = this;
    for (let i = 0; i < columns.length && columns[i] < cells.length; i++) {
      const words = this.words.size ? this.words.get(columns[i]) : undefined;
      row[i] = words
        ? this.#numberFor(cells[columns[i]], words)
        : this.#valueOf(cells[columns[i]], line, columns[i]);
    }
    const extra = cells.length > width ? cells.findIndex((cell, column) => column >= width && cell) : -1;
    const isNote = extra >= 0 && (isWord(cells[extra]) || this.#kindOf(extra) === "notes");
    this.#hasNotes ||= isNote;
    if (cells.length === width || isNote) return;
    if (extra >= 0 || !cells.length) this.#valueOf(cells[extra] ?? "", line, Math.max(extra, 0));
    throw new Unreadable(
      `line ${line} has ${cells.length} values, and other rows have ${width}. ` +
        "If the file is not truncated, make every row the same length",
    );
  }

  finish(separated: string): void {
    const { inquiry, heading: { textColumns, names } } = this;
    if (this.#mark === "comma" && this.#mayBeThousands) {
      throw new Unreadable(
        `its commas may mark decimals or thousands. Give ${inquiry.flag("decimal")} comma, or remove them`,
      );
    }
    for (const column of [...textColumns].filter((column) => !this.words.has(column))) {
      inquiry.notes.push(
        `skipped column ${names?.[column] ? quoted(names[column]) : column + 1}, which is not numbers`,
      );
    }
    if (this.#hasNotes) inquiry.notes.push("skipped the notes at the ends of its rows");
    inquiry.notes.push(
      `it is a text table ${separated}${this.#mark === "comma" ? ", with decimal commas" : ""}`,
    );
  }

  #kindOf(column: number): string | undefined {
    return labelOf(this.heading.names?.[column] ?? "")?.kind;
  }

  #numberFor(word: string, seen: Map<string, number>): number {
    if (!seen.has(word)) {
      checkLimit(seen.set(word, seen.size).size, LIMITS.coordinates, "names in one column");
    }
    return seen.get(word)!;
  }

  #valueOf(cell: string, line: number, column: number): number {
    const value = numberOf(cell);
    const clock = value === undefined && this.#timeColumns.has(column) && clockTimeOf(cell);
    if (clock) return clock.seconds - (this.#firstSecond ??= clock.seconds) + clock.fraction;
    const own = cell.includes(".") ? "point" : cell.includes(",") ? "comma" : this.#mark;
    if (value !== undefined && own === (this.#mark ??= own)) {
      if (this.#mayBeThousands && own === "comma") {
        this.#mayBeThousands = /^[+-]?([1-9]\d{0,2},\d{3}|\d{1,3})$/.test(cell);
      }
      return value;
    }
    const place = `line ${line}, column ${column + 1}`;
    throw new Unreadable(
      value !== undefined
        ? `${place} has ${quoted(cell)}, but the decimal mark is a ${this.#mark}. Use one mark throughout`
        : `${place} ${cell ? `has ${quoted(cell)}, which is no number` : "is empty"}. ` +
          "Write a number or nan there, or start the line with # to skip it",
    );
  }
}
