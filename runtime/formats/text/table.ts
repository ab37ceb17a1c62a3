// A text table as variables: its data, and the coordinates and parameters in its other columns. The text is
// parsed into a matrix (`rows.ts`), the header sorts its columns (`columns.ts`), and the matrix is then given
// axes: those of a grid (`row_for_each_point.ts`), or its own two (`rows_and_columns.ts`).
import type { Bytes } from "../bytes.ts";
import { FEWEST_POINTS } from "../layout.ts";
import { findFields } from "../layouts/names.ts";
import type { Inquiry } from "../read_options.ts";
import { arrayInMemory, type StoredArray } from "../stored_array.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Variable, variableOf } from "../variable.ts";
import { headerAxis, isSpace, type Shaped, tableVariables } from "./axes.ts";
import { type Columns, sortColumns } from "./columns.ts";
import { isCounting } from "./coordinates.ts";
import { constantOf, wholeColumn } from "./matrix.ts";
import { columnOf, type Key, keyIn, onGrid, unnamedKeys, valuesByKey } from "./row_for_each_point.ts";
import { type ParsedTable, parseTable } from "./rows.ts";
import { asRowsAndColumns } from "./rows_and_columns.ts";

export function textVariables(bytes: Bytes, inquiry: Inquiry, resources: DisposableStack): Variable[] {
  const table = parseTable(bytes, inquiry, resources);
  const { matrix, names } = table;
  const sorted = sortColumns(table, inquiry);
  const keys = inquiry.options.labels ? undefined : gridKeys(table, sorted, inquiry);

  let shaped: Shaped;
  if (keys) {
    const isNumbering = (column: number) =>
      column === 0 && isCounting(matrix.read([0, 0], [Math.min(matrix.shape[0], 1024), 1]));
    const columns = sorted.data.filter((column) =>
      !keys.some((key) => key.column === column) && !isNumbering(column)
    );
    const grid = onGrid(matrix, keys, columns, resources);
    shaped = { array: grid.array, axes: [...grid.keys, headerAxis(names, columns)], columns };
    inquiry.notes.push(
      `it has a row for each ${columns.length < FEWEST_POINTS ? "point" : "frame of each case"}`,
    );
  } else {
    shaped = asRowsAndColumns(table, sorted, inquiry);
  }
  return [...dataVariables(shaped, names, inquiry), ...parameterVariables(matrix, sorted, keys)];
}

/** The keys, if it takes several to place a row. */
function gridKeys(
  { matrix, names, words }: ParsedTable,
  sorted: Columns,
  inquiry: Inquiry,
): Key[] | undefined {
  if (sorted.keys.length < 2) {
    const unnamed = sorted.data.filter((column) => !inquiry.expected.fields.includes(names?.[column] ?? ""));
    const candidates = [...sorted.keys, ...unnamed].sort((a, b) => a - b);
    return unnamedKeys(matrix, candidates, sorted.keys.length + sorted.data.length, sorted.labels, inquiry);
  }
  const keys = sorted.keys.map((column) => {
    const key = keyIn(matrix, column, sorted.labels[column], words.get(column));
    if (key) return key;
    throw new Unreadable(
      `the column ${quoted(names![column])} does not hold the coordinates of a grid. Check its values`,
    );
  });
  // States with a case and a time each, where no case comes twice, are a plain list.
  const isList = !keys.some(isSpace) && keys[0].values.length === matrix.shape[0];
  return isList ? undefined : keys;
}

/** One array without a name, unless the header names quantities that must be told apart, such as u and v. */
function dataVariables(
  { array, axes, columns }: Shaped,
  names: string[] | undefined,
  inquiry: Inquiry,
): Variable[] {
  const { expected: { fields }, options: { variable }, notes } = inquiry;
  const apart = (own: string[]) =>
    tableVariables(new Map(own.map((name, i) => [name, columnOf(array, i)])), axes.slice(0, -1), notes);
  const isGrid = axes.length > 2;
  if (isGrid && columns.length === 1) return apart([""]);

  const own = names ? columns.map((column) => names[column]) : [];
  if (variable?.split(",").every((name) => own.includes(name.trim()))) return apart(own);
  const areDistinct = own.length > 1 && own.every(Boolean) && new Set(own).size === own.length;
  const areQuantities = areDistinct && !axes.at(-1)!.values && !own.every((name) => /\d$/.test(name));
  const namesFields = findFields(own, fields) !== undefined;
  if (areQuantities && ((namesFields && fields.length > 1) || (isGrid && axes.some(isSpace)))) {
    return apart(own);
  }
  if (areQuantities && namesFields) {
    notes.push(
      `took each of its ${own.length} columns of values as a state; ${inquiry.flag("variable")} chooses one`,
    );
  }
  return tableVariables(new Map([["", array]]), axes, notes);
}

/** Columns such as nu, with one value for the whole table or for each case. */
function parameterVariables(matrix: StoredArray, { labels }: Columns, keys: Key[] | undefined): Variable[] {
  const cases = keys?.find(({ label }) => label?.kind === "case");
  const valuesIn = (column: number) => {
    const constant = constantOf(matrix, column);
    if (constant !== undefined) return Float64Array.of(constant);
    return keys ? cases && valuesByKey(matrix, cases, column) : wholeColumn(matrix, column);
  };
  return labels.flatMap((label, column) => {
    if (label?.kind !== "parameter") return [];
    const values = valuesIn(column);
    if (!values) {
      throw new Unreadable(`the column ${quoted(label.stem)} varies within a case. Give each case one value`);
    }
    const attributes = new Map(label.units ? [["units", label.units]] : []);
    return [{ ...variableOf(label.stem, arrayInMemory(values, [values.length])), attributes }];
  });
}
