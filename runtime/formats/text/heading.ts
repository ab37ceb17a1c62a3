// What the first lines of a table show: where its rows start, what its columns are called, and which hold text.
// A line is skipped only if it cannot be a row with a bad cell, since a dropped row would go unnoticed.
import { range } from "../../support/arrays.ts";
import { FEWEST_POINTS } from "../layout.ts";
import type { Expected } from "../read_options.ts";
import { labelOf } from "./column_names.ts";
import { evenlySpaced, isCounting, rises } from "./coordinates.ts";
import { cellsOf, type Dialect, isMissingMark, isNumber, isWord, numberOf, widthOf } from "./dialect.ts";
import { namesAbove, namesInComments } from "./header.ts";
import type { Line } from "./lines.ts";

export interface Heading {
  /** The lines above the first row. */
  lines: Line[];
  /** The cells in a row, up to its last number. */
  width: number;
  /** A name for each of those and for any columns after them. */
  names?: string[];
  /** The columns among those that hold text, or nothing at all. */
  textColumns: Set<number>;
}

export function findHeading(sample: Line[], dialect: Dialect, expected: Expected): Heading {
  const table = sample.map(({ text }) => cellsOf(text, dialect.separator));
  const typical = table.filter((cells) => widthOf(cells) === dialect.width);
  // A lone row of just the expected length has no name or note, but a bad cell.
  const isOneState = typical.length === 1 && typical[0].length === expected.points;
  // Nor do rows of that length have a margin of empty cells, but a missing point.
  const isFullRow = ({ text }: Line) => text.split(dialect.separator).length === expected.points;
  const lacksEdge = dialect.separator !== " " && sample.every(isFullRow) &&
    [0, expected.points - 1].some((column) => table.every((cells) => !cells[column]));
  const width = isOneState || lacksEdge ? expected.points : dialect.width;
  const textColumns = new Set(
    isOneState || lacksEdge ? [] : range(width).filter((column) => holdsText(typical, column)),
  );
  const numeric = range(width).filter((column) => !textColumns.has(column));

  const firstRow = countHeadingLines(sample, table, numeric, width);
  const lines = sample.slice(0, firstRow);
  const comments = sample.slice(0, firstRow + 1).flatMap((line) => line.comments);
  const names = namesAbove(table.slice(0, firstRow), { ...dialect, width }) ??
    namesInComments(comments, width, expected.fields);

  // A column that is headed as coordinates or as a field is never passed over: its cells are read or refused.
  for (const column of textColumns) {
    const name = names?.[column] ?? "";
    if (/^(time|[xyz])$/.test(labelOf(name)?.kind ?? "") || expected.fields.includes(name)) {
      textColumns.delete(column);
    }
  }
  for (const column of numeric) {
    const name = names?.[column] ?? "";
    const kind = labelOf(name)?.kind;
    // In a long row, an empty column is a point that is missing from every frame.
    const mayBeSpare = !kind && !expected.fields.includes(name) &&
      (width < FEWEST_POINTS || (names && !name));
    if (kind === "notes" || (mayBeSpare && table.slice(firstRow).every((cells) => !cells[column]))) {
      textColumns.add(column);
    }
  }
  return { lines, width, names, textColumns };
}

/** Rows may have names before their numbers, notes between them, or a margin of empty cells. */
function holdsText(rows: string[][], column: number): boolean {
  const count = (test: (cell: string) => boolean) => rows.filter((cells) => test(cells[column])).length;
  const numbers = count(isNumber);
  const leads = rows.every((cells) => !cells.slice(0, column).some(isNumber));
  if (leads && count(Boolean) === 0) return rows.length > 1;
  if (leads) return count((cell) => cell !== "" && !isNumber(cell) && !isMissingMark(cell)) > numbers;
  return rows.length > 1 && count(isWord) > numbers;
}

function countHeadingLines(sample: Line[], table: string[][], numeric: number[], width: number): number {
  const isFull = (cells: string[]) => numeric.every((column) => isNumber(cells[column]));
  // The first name may be empty, as that of pandas's index is.
  const isHeader = (cells: string[]) =>
    numeric.every((column, i) =>
      isWord(cells[column] ?? "") || (i === 0 && numeric.length > 1 && !cells[column])
    );
  // Whatever stands above the columns' names is a preamble, such as "nu,0.02".
  let count = table.slice(0, Math.max(table.findIndex(isFull), 0)).findLastIndex(isHeader) + 1;
  const isSkipped = (i: number) =>
    !isFull(table[i]) &&
    (isTitle(sample[i].text, table[i], numeric, width) ||
      isCoordinateHeader(table[i], table[i + 1] ?? [], numeric));
  while (count < table.length - 1 && isSkipped(count)) count++;
  // Empty cells below a title are spacing. Elsewhere they may be a row of missing values.
  const lastFilled = table.slice(0, count).findLastIndex((cells) => cells.length > 0);
  return lastFilled >= 0 && table[lastFilled].length < width ? count : lastFilled + 1;
}

function isTitle(text: string, cells: string[], numeric: number[], width: number): boolean {
  const own = numeric.map((column) => cells[column] ?? "");
  const numbers = own.filter(isNumber).length;
  const words = (isWord(cells[0] ?? "") ? cells : own).filter(isWord).length;
  // A rule such as "-----", or a row of units such as "-,-".
  const isRule = own.every((cell) => /^[-=_*]*$/.test(cell)) && text.trim().length > 1 && text !== '""';
  if (!numbers) {
    return words > 0 || isRule || (cells.length > 0 && cells.length < width && !cells.some(isMissingMark));
  }
  if (words >= 2 && words > numbers) return true;
  if (cells.length >= width || 2 * numbers >= own.length) return false;
  const isSizes = own.length >= FEWEST_POINTS && cells.length <= 3 &&
    /^[\s,;]*([1-9]\d*[\s,;]+)*[1-9]\d* *$/.test(text);
  return words > 0 || isSizes;
}

/** As in ",0,1,2" or "t\x,0.0,0.5,1.0": a corner cell, then the columns' numbers or coordinates. */
function isCoordinateHeader(cells: string[], next: string[], [first, ...others]: number[]): boolean {
  const corner = cells[first] ?? "";
  if ((corner && !isWord(corner)) || !others.length || !others.every((column) => isNumber(cells[column]))) {
    return false;
  }
  const valuesIn = (row: string[]) =>
    Float64Array.from(others, (column) => numberOf(row[column] ?? "") ?? NaN);
  const values = valuesIn(cells);
  if (corner.split(/\s*[\\/]\s*/).some(labelOf)) return rises(values);
  const wholeNumbers = others.every((column) => /^\d+$/.test(cells[column]));
  // pandas heads a lone column ",0". The same line is a row that has lost its x, unless the grid starts below it.
  const start = numberOf(next[first] ?? "") ?? NaN;
  if (others.length === 1) {
    return !corner && wholeNumbers && values[0] === 0 && Number.isInteger(start) && start <= 0;
  }
  if (wholeNumbers && isCounting(values) && (values[0] === 0 || others.length > 2)) return true;
  return others.length > 2 && evenlySpaced(values) !== undefined && !evenlySpaced(valuesIn(next));
}
