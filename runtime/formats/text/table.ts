// A text table as variables: its data, and the coordinates and parameters in its other columns.
import { range } from "../../support/arrays.ts";
import type { Bytes } from "../bytes.ts";
import { FEWEST_POINTS } from "../layout.ts";
import { findFields } from "../layouts/names.ts";
import type { Inquiry } from "../read_options.ts";
import { arrayInMemory, type StoredArray } from "../stored_array.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Variable, variableOf } from "../variable.ts";
import { type Axis, isAxisLabel, isSpace, tableVariables } from "./axes.ts";
import { coordinatesIn, type Label, labelOf, numberedColumns } from "./column_names.ts";
import { isNearlyEven } from "./coordinates.ts";
import { withoutEdges } from "./edges.ts";
import { constantOf, submatrix, wholeColumn } from "./matrix.ts";
import { columnOf, type Key, keyIn, onGrid, unnamedKeys, valuesByKey } from "./row_for_each_point.ts";
import { type ParsedTable, parseTable } from "./rows.ts";

/** An array whose last axis runs over `columns` of the table, where it has as many. */
interface Shaped {
  array: StoredArray;
  axes: Axis[];
  columns: number[];
}

export function textVariables(bytes: Bytes, inquiry: Inquiry, resources: DisposableStack): Variable[] {
  const table = parseTable(bytes, inquiry, resources);
  const { matrix, names } = table;
  // The flag overrules the header.
  const labels = names && !inquiry.options.labels ? labelsOf(table, names, inquiry) : [];
  const data = dataColumns(table, labels, inquiry);
  const keyColumns = keysAmong(matrix, labels);
  const keys = inquiry.options.labels ? undefined : gridKeys(table, keyColumns, data, labels, inquiry);

  let shaped: Shaped;
  if (keys) {
    const columns = data.filter((column) => !keys.some((key) => key.column === column));
    const grid = onGrid(matrix, keys, columns, resources);
    shaped = { array: grid.array, axes: [...grid.keys, headerAxis(names, columns)], columns };
    inquiry.notes.push(
      `it has a row for each ${keys.some(isSpace) || !names ? "point" : "frame of each case"}`,
    );
  } else {
    shaped = asRows(table, keyColumns[0], data, labels, inquiry);
  }
  const cases = keys?.find(({ label }) => label?.kind === "case");
  return [...namedArrays(shaped, names, inquiry), ...parametersIn(matrix, labels, cases, !keys)];
}

/** What the header calls each column that is not data. */
function labelsOf({ matrix }: ParsedTable, names: string[], { expected }: Inquiry): (Label | undefined)[] {
  const labels = names.map((name) => expected.fields.includes(name) ? undefined : labelOf(name));
  // pandas gives its index no name.
  if (names[0] === "" && labels.some(isAxisLabel)) labels[0] = { kind: "index", stem: "" };
  const hasX = labels.some((label) => label?.kind === "x");
  const isGrid = (column: number) => {
    const distinct = keyIn(matrix, column)?.values;
    return distinct !== undefined && (distinct.length < 3 || isNearlyEven(distinct));
  };
  // In "x,y" and "x,T" the second column is the state, and in a column "x" alone the first is.
  for (const [column, label] of labels.entries()) {
    const isLastLeft = column === labels.length - 1 && labels.every(Boolean);
    const mayBeState = isLastLeft ||
      (hasX && (names[column] === "T" || (label?.kind === "y" && expected.dims === 1)));
    if (mayBeState && !isGrid(column)) labels[column] = undefined;
  }
  if (!labels.every(Boolean)) return labels;
  throw new Unreadable(
    `it has values only for ${names.map(quoted).join(" and ")}. Add those of ${
      expected.fields.join(" and ")
    }`,
  );
}

function dataColumns(
  { matrix, names }: ParsedTable,
  labels: (Label | undefined)[],
  inquiry: Inquiry,
): number[] {
  const all = range(matrix.shape[1]);
  if (!names || inquiry.options.labels) return all;
  const numbered = numberedColumns(names);
  const data = numbered ?? all.filter((column) => !labels[column]);
  const isData = new Set(data);
  for (const column of all.filter((column) => !isData.has(column) && names[column])) {
    inquiry.notes.push(`the column ${quoted(names[column])} is not data`);
  }
  if (data.some((column, i) => column < data[i - 1])) {
    inquiry.notes.push("sorted the columns by their numbers");
  }
  return data;
}

/** The columns that vary and place a row along an axis: one of each kind, and times before frame numbers. */
function keysAmong(matrix: StoredArray, labels: (Label | undefined)[]): number[] {
  const varying = range(labels.length).filter((column) =>
    isAxisLabel(labels[column]) && constantOf(matrix, column) === undefined
  );
  const kinds = varying.map((column) => labels[column]!.kind);
  return varying.filter((_, i) =>
    kinds.indexOf(kinds[i]) === i && !(kinds[i] === "frame" && kinds.includes("time"))
  );
}

/** The keys, if it takes several to place a row. */
function gridKeys(
  { matrix, names, words }: ParsedTable,
  keyColumns: number[],
  data: number[],
  labels: (Label | undefined)[],
  inquiry: Inquiry,
): Key[] | undefined {
  if (keyColumns.length < 2) {
    const candidates = [...keyColumns, ...data].sort((a, b) => a - b);
    const isNamedData = (column: number) => inquiry.expected.fields.includes(names?.[column] ?? "");
    const keys = unnamedKeys(matrix, candidates, labels, inquiry);
    return keys?.some(({ column }) => isNamedData(column)) ? undefined : keys;
  }
  const keys = keyColumns.map((column) => {
    const key = keyIn(matrix, column, labels[column], words.get(column));
    if (key) return key;
    throw new Unreadable(
      `the column ${quoted(names![column])} does not hold the coordinates of a grid. Check its values`,
    );
  });
  // States with a case and a time each, where no case comes twice, are a plain list.
  const isList = !keys.some(isSpace) && keys[0].values.length === matrix.shape[0];
  return isList ? undefined : keys;
}

function headerAxis(names: string[] | undefined, columns: number[]): Axis {
  const found = names && coordinatesIn(columns.map((column) => names[column]));
  return found ? { label: found.label, values: Float64Array.from(found.values), place: "header" } : {};
}

/** A table whose rows run along one axis, and whose columns run along another. */
function asRows(
  table: ParsedTable,
  keyColumn: number | undefined,
  data: number[],
  labels: (Label | undefined)[],
  inquiry: Inquiry,
): Shaped {
  const { matrix, names, words, emptyLine, startsEmpty } = table;
  const { fields, dims, points } = inquiry.expected;
  // Numbered columns leave out all others, but a first one of another name may hold coordinates.
  const spare = !labels[0] && !data.includes(0) && keyColumn === undefined ? [0] : [];
  const hasKey = keyColumn !== undefined && labels[keyColumn]!.kind !== "frame";
  const open = { column: !hasKey && !fields.includes(names?.[data[0]] ?? ""), row: !names };
  const withSpare = spare.length
    ? withoutEdges(submatrix(matrix, [0, ...data]), { column: true, row: false }, inquiry)
    : undefined;
  const trimmed = withSpare?.data.shape[1] === data.length ? withSpare : withoutEdges(
    submatrix(matrix, data),
    names && numberedColumns(names) ? { column: false, row: false } : open,
    inquiry,
  );
  const [rows, width] = trimmed.data.shape;
  const columns = withSpare === trimmed ? data : trimmed.columns.map((index) => data[index]);

  let [alongRows, alongColumns] = trimmed.axes;
  if (keyColumn !== undefined && !alongRows.values) {
    alongRows = {
      label: labels[keyColumn],
      values: wholeColumn(matrix, keyColumn),
      words: words.get(keyColumn),
    };
  }
  if (names) alongColumns = headerAxis(names, columns);

  const grids = dims === 2 ? asGrids(trimmed.data, alongRows, alongColumns, inquiry) : undefined;
  // A missing row shows in the coordinates, or in the number of points.
  const isComplete = (alongRows.values && (!startsEmpty || alongRows.values[0] === 0)) || rows === points ||
    width === grids?.array.shape[2];
  if (emptyLine !== undefined && !isComplete) {
    throw new Unreadable(`line ${emptyLine} is empty, and may be a missing row. Fill it in, or delete it`);
  }
  if (
    width === 1 && rows >= FEWEST_POINTS && !names && !alongRows.values &&
    isNearlyEven(wholeColumn(trimmed.data, 0))
  ) {
    inquiry.warnings.push(
      "its only column rises in equal steps, as coordinates do, and is used as the state",
    );
  }
  if (grids) return { ...grids, columns: [] };
  if (alongRows.values && !alongRows.label && rows < FEWEST_POINTS) alongRows.label = { kind: "time" };
  return { array: trimmed.data, axes: [alongRows, alongColumns], columns };
}

/** A 2D state is one row of `[field, y, x]`, or its fields' grids one below another. */
function asGrids(
  table: StoredArray,
  alongRows: Axis,
  alongColumns: Axis,
  { expected, notes }: Inquiry,
): Omit<Shaped, "columns"> | undefined {
  const [rows, columns] = table.shape;
  const fields = expected.fields.length;
  const side = Math.sqrt(columns / fields);
  const stacked = rows % (fields * columns) === 0;
  if (!stacked && !Number.isInteger(side)) return undefined;
  const points = stacked ? columns : side;
  const rowsPerState = stacked ? fields * points : 1;
  const shape = [rows / rowsPerState, fields, points, points];
  notes.push(stacked ? `took every ${points} rows as one field's grid` : "took each row as one state");
  const array: StoredArray = {
    ...table,
    shape,
    read([first, ...start], [states, ...count]) {
      const values = table.read([first * rowsPerState, 0], [states * rowsPerState, columns]);
      return arrayInMemory(values, [states, ...shape.slice(1)]).read([0, ...start], [states, ...count]);
    },
  };
  const { label, values } = alongRows;
  if (stacked && (!label || isSpace(alongRows))) {
    return { array, axes: [{}, {}, { ...alongRows, values: values?.slice(0, points) }, alongColumns] };
  }
  const states: Axis = values
    ? {
      ...alongRows,
      label: label ?? { kind: "time" },
      values: values.filter((_, row) => row % rowsPerState === 0),
    }
    : {};
  return { array, axes: [states, {}, {}, stacked ? alongColumns : {}] };
}

/** One array without a name, unless the header names quantities that must be told apart, such as u and v. */
function namedArrays(
  { array, axes, columns }: Shaped,
  names: string[] | undefined,
  inquiry: Inquiry,
): Variable[] {
  const { fields } = inquiry.expected;
  const own = names ? columns.map((column) => names[column]) : [];
  const onGrid = axes.length > 2;
  if (onGrid && columns.length === 1) {
    return tableVariables(new Map([["", columnOf(array, 0)]]), axes.slice(0, -1), inquiry.notes);
  }
  const areQuantities = own.length > 1 && new Set(own).size === own.length && own.every(Boolean) &&
    !axes.at(-1)!.values &&
    !own.every((name) => /\d$/.test(name));
  const isChosen = inquiry.options.variable?.split(",").every((name) => own.includes(name.trim()));
  const hasFields = fields.length > 1 && findFields(own, fields) !== undefined;
  if (isChosen || (areQuantities && (hasFields || (onGrid && axes.some(isSpace))))) {
    return tableVariables(
      new Map(own.map((name, i) => [name, columnOf(array, i)])),
      axes.slice(0, -1),
      inquiry.notes,
    );
  }
  return tableVariables(new Map([["", array]]), axes, inquiry.notes);
}

/** Columns such as nu, with one value for the whole table or for each case. */
function parametersIn(
  matrix: StoredArray,
  labels: (Label | undefined)[],
  cases: Key | undefined,
  rowsMayBeCases: boolean,
): Variable[] {
  return labels.flatMap((label, column) => {
    if (label?.kind !== "parameter") return [];
    const constant = constantOf(matrix, column);
    const values = constant !== undefined
      ? Float64Array.of(constant)
      : cases
      ? valuesByKey(matrix, cases, column)
      : rowsMayBeCases
      ? wholeColumn(matrix, column)
      : undefined;
    if (!values) {
      throw new Unreadable(`the column ${quoted(label.stem)} varies within a case. Give each case one value`);
    }
    const attributes = new Map(label.units ? [["units", label.units]] : []);
    return [{ ...variableOf(label.stem, arrayInMemory(values, [values.length])), attributes }];
  });
}
