// Coordinates that no header names: a first or last column, or a first row, of numbers that are not data.
import { type FloatArray, maxAbs, range } from "../../support/arrays.ts";
import { FEWEST_POINTS } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import type { StoredArray } from "../stored_array.ts";
import type { Axis } from "./axes.ts";
import { holdsCoordinates, isCounting, isNearlyEven, rises } from "./coordinates.ts";
import { submatrix, wholeColumn } from "./matrix.ts";

/** This many entries of a row or a column are enough to tell what it is. */
const LONGEST_LINE = 2 ** 12;

export interface Trimmed {
  data: StoredArray;
  /** The columns that are left. */
  columns: number[];
  /** Along the rows, and along the columns. */
  axes: [Axis, Axis];
}

/** Looks only at the edges that may hold coordinates, since a header may have settled the others. */
export function withoutEdges(
  matrix: StoredArray,
  open: { column: boolean; row: boolean },
  inquiry: Inquiry,
): Trimmed {
  const { labels } = inquiry.options;
  const all = range(matrix.shape[1]);
  const firstRow = labels
    ? labels === "row" || labels === "both"
    : open.row && startsWithCoordinates(matrix, open.column, inquiry);
  const body = submatrix(matrix, all, Number(firstRow));
  const flagged = labels === "column" || labels === "both" ? [0] : [];
  const edges = labels || !open.column ? flagged : coordinateColumns(body, inquiry);
  const columns = all.filter((column) => !edges.includes(column));

  const placeOf = (column: number) => column === 0 ? "first column" : `column ${column + 1}`;
  const axisOf = (values: FloatArray, place: string): Axis => {
    const isNumbering = values.length < 2 || isCounting(values);
    if (labels && !isNumbering && !isNearlyEven(values)) {
      inquiry.warnings.push(`the ${place} does not rise in equal steps, so it gives no length or Δt`);
      return {};
    }
    if (!labels) {
      const meaning = isNumbering ? "a numbering, which gives no length or Δt" : "coordinates";
      inquiry.notes.push(
        `took the ${place} as ${meaning}; if it is data, give ${inquiry.flag("labels")} none`,
      );
    }
    return isNumbering ? {} : { values, place };
  };
  const alongRows = edges.map((column) => axisOf(wholeColumn(body, column), placeOf(column)));
  const alongColumns = firstRow
    ? axisOf(submatrix(matrix, columns).read([0, 0], [1, columns.length]), "first row")
    : {};
  return {
    data: submatrix(body, columns),
    columns,
    axes: [alongRows.find(({ values }) => values) ?? {}, alongColumns],
  };
}

function startsWithCoordinates(matrix: StoredArray, mayHaveCorner: boolean, inquiry: Inquiry): boolean {
  const [rows, columns] = matrix.shape;
  const { points } = inquiry.expected;
  // pandas heads a lone column "0".
  if (columns === 1) return rows === points + 1 && hasSpareZero(wholeColumn(matrix, 0));
  const isCoordinateRow = (skip: number) =>
    holdsCoordinates((row) => matrix.read([row, skip], [1, Math.min(columns - skip, LONGEST_LINE)]), rows);
  // A short first row such as "0,1" is a row of data if the rows are complete with it.
  if (columns < FEWEST_POINTS && (rows === points || holdsColumn(matrix, range(columns)) === true)) {
    return false;
  }
  // Where the first column holds coordinates too, the corner belongs to neither.
  const below = submatrix(matrix, range(columns), 1);
  if (
    mayHaveCorner && columns > 3 && isCoordinateRow(1) === true && holdsColumn(below, range(columns)) === true
  ) {
    return true;
  }
  return settled(isCoordinateRow(0), "row", inquiry);
}

/** Whether a state with one value too many starts with a 0 that is not its repeated end point. */
function hasSpareZero(state: FloatArray): boolean {
  return state[0] === 0 && Math.abs(state.at(-1)!) > 1e-3 * maxAbs(state);
}

/** A few times are too few to prove even steps, but they make each row one value too long. */
function isShortTimeColumn(matrix: StoredArray, { expected }: Inquiry): boolean {
  const [rows, columns] = matrix.shape;
  return rows < FEWEST_POINTS && columns === expected.fields.length * expected.points ** expected.dims + 1 &&
    rises(wholeColumn(matrix, 0)) && hasSpareZero(matrix.read([0, 0], [1, columns]));
}

/** About the first of `columns`. */
function holdsColumn(matrix: StoredArray, columns: number[]): boolean | "unclear" {
  const length = Math.min(matrix.shape[0], LONGEST_LINE);
  return holdsCoordinates((index) => matrix.read([0, columns[index]], [length, 1]), columns.length);
}

/** The first column, the one after row numbers, or else the last. */
function coordinateColumns(matrix: StoredArray, inquiry: Inquiry): number[] {
  const all = range(matrix.shape[1]);
  const numbered = all.length > 1 &&
    isCounting(matrix.read([0, 0], [Math.min(matrix.shape[0], LONGEST_LINE), 1]));
  const rest = all.slice(Number(numbered));
  const numbering = numbered ? [0] : [];
  const first = holdsColumn(matrix, rest);
  if (numbered ? first === true : settled(first, "column", inquiry) || isShortTimeColumn(matrix, inquiry)) {
    return [...numbering, rest[0]];
  }
  return holdsColumn(matrix, rest.toReversed()) === true ? [...numbering, rest.at(-1)!] : numbering;
}

function settled(verdict: boolean | "unclear", line: "row" | "column", inquiry: Inquiry): boolean {
  if (verdict !== "unclear") return verdict;
  throw inquiry.ambiguous(`its first ${line} runs one way, and may be coordinates or data`, "labels", [
    line,
    "none",
  ]);
}
