import type { Bytes } from "../bytes.ts";
import { FEWEST_POINTS } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { labelOf } from "./columns.ts";
import { cellsOf, type Dialect, findDialect, numberOf, SEPARATOR_NAMES } from "./dialect.ts";
import { type Line, textLines } from "./lines.ts";
import { quoted, Unreadable } from "../unreadable.ts";

const SAMPLE_LINES = 200;
const SAMPLE_CHARACTERS = 2 ** 18;

export interface TextRows {
  columns: number;
  /** The columns' names, if a line before the numbers gives them. */
  header?: string[];
  rows: Iterable<Float64Array>;
}

/** Finds how a table is written, and then parses it a row at a time. */
export function textRows(bytes: Bytes, inquiry: Inquiry): TextRows {
  const sample: Line[] = [];
  let characters = 0;
  for (const line of textLines(bytes)) {
    characters += line.text.length;
    if (sample.push(line) >= SAMPLE_LINES || (characters > SAMPLE_CHARACTERS && sample.length > 4)) break;
  }
  const dialect = findDialect(sample.map(({ text }) => text), inquiry);
  const { columns, named } = dialect;
  const headings = sample.slice(0, Math.max(sample.findIndex(({ text }) => !isHeading(text, dialect)), 0));
  const last = headings.at(-1);
  if (last) inquiry.notes.push(`skipped the heading, up to line ${last.number}: ${quoted(last.text)}`);
  if (named) inquiry.notes.push("skipped the first column, which holds no numbers");
  return {
    columns,
    header: findHeader(headings, dialect),
    rows: parseRows(bytes, (last?.number ?? 0) + 1, dialect, inquiry),
  };
}

function findHeader(headings: Line[], { separator, named, columns }: Dialect): string[] | undefined {
  const names = headings.map(({ text }) => cellsOf(text, separator).slice(Number(named)));
  const wide = columns >= FEWEST_POINTS;
  const widest = Math.max(...names.map((cells) => cells.length));
  // Between spaces, the words of a title would count as names.
  if (wide && separator !== " " && widest > columns) {
    throw new Unreadable(
      `its header names ${widest} columns, and its rows have ${columns}. Fill in the rest`,
    );
  }
  // R names no column for its row numbers.
  const fitting = names.map((cells) => wide && cells.length === columns - 1 ? ["", ...cells] : cells)
    .filter((cells) => cells.length === columns);
  // A row of units may follow the names.
  return fitting.findLast((cells) => cells.some(labelOf)) ?? fitting.at(-1);
}

/** A row of data with a bad cell or two is no heading: it must be refused, and not skipped. */
function isHeading(line: string, { separator, named, columns }: Dialect): boolean {
  const cells = cellsOf(line, separator);
  const numbers = cells.map(numberOf).filter((value) => value !== undefined);
  if (2 * numbers.length < columns && (numbers.length <= 3 || 2 * numbers.length < cells.length)) return true;
  // As in ",0,1,2" or "t\x,0.0,0.5,1.0": a corner cell, then the columns' coordinates.
  return !named && numberOf(cells[0]) === undefined && !/^[+-]?[\d.]/.test(cells[0]) &&
    numbers.every((value, i) => i === 0 || value > numbers[i - 1]);
}

function* parseRows(
  bytes: Bytes,
  firstLine: number,
  dialect: Dialect,
  inquiry: Inquiry,
): Generator<Float64Array> {
  const { separator, named, columns } = dialect;
  const { decimal } = inquiry.options;
  let mark = decimal;
  let mayBeThousands = !decimal;
  let blanks = 0;
  let blanksWithin = 0;
  for (const { number, text } of textLines(bytes)) {
    if (number < firstLine) continue;
    const all = cellsOf(text, separator);
    const cells = named ? all.slice(1) : all;
    if (!all.length) {
      blanks++;
      continue;
    }
    blanksWithin = blanks;
    const row = new Float64Array(cells.length);
    for (let i = 0; i < cells.length; i++) {
      const cell = cells[i];
      const value = numberOf(cell);
      const own = cell.includes(".") ? "point" : cell.includes(",") ? "comma" : mark;
      if (value === undefined || own !== (mark ??= own)) {
        const place = `line ${number}, column ${i + 1 + Number(named)}`;
        throw new Unreadable(
          value !== undefined
            ? `${place} has ${quoted(cell)}, but the decimal mark is a ${mark}. Use one mark throughout`
            : `${place} ${cell ? `has ${quoted(cell)}, which is no number` : "is empty"}. ` +
              "Write a number or nan there, or start the line with # to skip it",
        );
      }
      if (mayBeThousands && own === "comma") {
        mayBeThousands = /^[+-]?([1-9]\d{0,2},\d{3}|\d{1,3})$/.test(cell);
      }
      row[i] = value;
    }
    if (cells.length !== columns) {
      throw new Unreadable(
        `line ${number} has ${cells.length} values, and other rows have ${columns}. ` +
          "If the file is not truncated, make every row the same length",
      );
    }
    yield row;
  }
  if (mark === "comma" && mayBeThousands) {
    throw new Unreadable(
      `its commas may mark decimals or thousands. Give ${inquiry.flag("decimal")} comma, or remove them`,
    );
  }
  // pandas writes a row of NaN as separators alone.
  if (blanksWithin) inquiry.notes.push(`skipped ${blanksWithin} rows of empty cells`);
  const separated = columns > 1 ? `separated by ${SEPARATOR_NAMES[separator]}` : "of one column";
  inquiry.notes.push(`it is a text table ${separated}${mark === "comma" ? ", with decimal commas" : ""}`);
}
