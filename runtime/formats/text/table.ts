import { bytesOf, type FloatArray, maxAbs, range } from "../../support/arrays.ts";
import { Bytes } from "../bytes.ts";
import { elementType } from "../element_types.ts";
import type { Inquiry } from "../read_options.ts";
import { Spool } from "../spool.ts";
import { rawArray, type StoredArray } from "../stored_array.ts";
import { dataColumns, labelOf } from "./columns.ts";
import { textRows } from "./rows.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Variable, variableOf } from "../variable.ts";

/** The table as an array without a name, and any columns that its header calls x or t. */
export function textVariables(bytes: Bytes, inquiry: Inquiry, resources: DisposableStack): Variable[] {
  const { columns, header, rows } = textRows(bytes, inquiry);
  const data = header && !inquiry.options.labels ? dataColumns(header) : range(columns);
  const isData = new Set(data);
  const labelled = range(columns).filter((column) => !isData.has(column))
    .map((column) => ({ column, name: header![column], values: [] as number[] }));
  const spool = new Spool(resources);
  let count = 0;
  for (const row of rows) {
    for (const { column, values } of labelled) values.push(row[column]);
    spool.add(bytesOf(row.subarray(0, data.length).map((_, i) => row[data[i]])));
    count++;
  }
  for (const { name } of labelled) inquiry.notes.push(`the column ${quoted(name)} is not data`);
  if (data.some((column, i) => column < data[i - 1])) {
    inquiry.notes.push("sorted the columns by their numbers");
  }
  const coordinates = labelled.map(({ name, values }) =>
    variableOf(labelOf(name) ?? "index", arrayInMemory(Float64Array.from(values), [count]))
  );

  const table = rawArray(spool.finish(), elementType("f8"), [count, data.length]);
  if (coordinates.filter(({ name }) => /^(t|time|x|y)$/.test(name)).length > 1 || isLongForm(table)) {
    throw new Unreadable("it has a row for each point in space and time. Pivot it to a row for each frame");
  }
  const array = asGrids(withoutLabels(table, labelled.length > 0, inquiry), inquiry);
  return [variableOf("", array), ...coordinates];
}

function arrayInMemory(values: FloatArray, shape: number[]): StoredArray {
  return rawArray(Bytes.of(bytesOf(values)), elementType("f8"), shape);
}

/** The start of row or column `index`. */
function lineOf(table: StoredArray, kind: "row" | "column", index: number, skip = 0): Float64Array {
  const [rows, columns] = table.shape;
  const length = Math.min((kind === "row" ? columns : rows) - skip, 2 ** 12);
  const values = kind === "row"
    ? table.read([index, skip], [1, length])
    : table.read([skip, index], [length, 1]);
  return values as Float64Array;
}

/** How far the values stray from rising in equal steps, in steps. */
function unevenness(line: Float64Array): number {
  const step = (line.at(-1)! - line[0]) / (line.length - 1);
  return step > 0 ? maxAbs(line.map((value, i) => value - line[0] - i * step)) / step : Infinity;
}

/** Coordinates rise in equal steps, and the line beside them is unlike them. */
function isLabels(line: Float64Array, next: Float64Array): boolean {
  const { length } = line;
  const step = line[1] - line[0];
  const tolerance = Math.min(1e-6 * length ** 3, 0.06);
  if (!(unevenness(line) <= tolerance)) return false;
  if (step === 1 && (line[0] === 0 || line[0] === 1)) return true;
  if (length < 8) return length > 2 && line[0] === 0 && Number(step.toPrecision(3)) === step;
  // A sawtooth state rises evenly too, but the frame after it is much the same.
  const middle = length >> 1;
  const alike = Math.abs(line[middle] - next[middle]) < 0.05 * length * step &&
    Math.abs(line[middle >> 1] - next[middle >> 1]) < 0.05 * length * step;
  return !alike && !(unevenness(next) <= 20 * tolerance);
}

function withoutLabels(table: StoredArray, columnsKnown: boolean, inquiry: Inquiry): StoredArray {
  const { labels } = inquiry.options;
  const [rows, columns] = table.shape;
  const found = (kind: "row" | "column", skip: number) =>
    Math.min(rows, columns) > 1 && isLabels(lineOf(table, kind, 0, skip), lineOf(table, kind, 1, skip));
  // Where both are labels, the corner belongs to neither.
  const both = labels ? labels === "both" : !columnsKnown && Math.min(rows, columns) > 8 &&
    found("row", 1) && found("column", 1);
  const row = both || (labels ? labels === "row" : found("row", 0));
  const column = both || (labels ? labels === "column" : !columnsKnown && found("column", Number(row)));
  if (!labels && (row || column)) {
    inquiry.notes.push(
      `skipped the first ${[row && "row", column && "column"].filter(Boolean).join(" and ")} of numbers as ` +
        `coordinates; if they are data, give ${inquiry.flag("labels")} none`,
    );
  }
  const skips = [Number(row), Number(column)];
  return {
    ...table,
    shape: table.shape.map((size, axis) => size - skips[axis]),
    read: (start, count) => table.read(start.map((index, axis) => index + skips[axis]), count),
  };
}

/** In rows of `t x u`, one of the first two columns stands still while the other rises. */
function isLongForm(table: StoredArray): boolean {
  const [rows, columns] = table.shape;
  if (rows < 16 || columns < 3 || columns > 5) return false;
  const [first, second] = [0, 1].map((index) => lineOf(table, "column", index));
  return [[first, second], [second, first]].some(([still, rising]) => {
    const run = still.findIndex((value) => value !== still[0]);
    return run > 1 && rising[run] === rising[0] && unevenness(rising.subarray(0, run)) < 0.06;
  });
}

/** A 2D state is one row of `[field, y, x]`, or its fields' grids one below another. */
function asGrids(table: StoredArray, { expected, notes }: Inquiry): StoredArray {
  const [rows, columns] = table.shape;
  const fields = expected.fields.length;
  const side = Math.sqrt(columns / fields);
  if (expected.dims === 1) return table;
  const stacked = rows % (fields * columns) === 0;
  if (!stacked && !Number.isInteger(side)) return table;
  const points = stacked ? columns : side;
  const size = fields * points ** 2;
  const shape = [rows * columns / size, fields, points, points];
  notes.push(stacked ? `took every ${points} rows as one field's grid` : "took each row as one state");
  return {
    ...table,
    shape,
    read([first, ...start], [states, ...count]) {
      const perState = size / columns;
      const values = table.read([first * perState, 0], [states * perState, columns]);
      return arrayInMemory(values, [states, ...shape.slice(1)]).read([0, ...start], [states, ...count]);
    },
  };
}
