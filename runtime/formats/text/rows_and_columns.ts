// A table whose rows run along one axis and whose columns run along another, such as a row for each frame.
import { FEWEST_POINTS } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { arrayInMemory, type StoredArray } from "../stored_array.ts";
import { Unreadable } from "../unreadable.ts";
import { type Axis, headerAxis, isSpace, type Shaped } from "./axes.ts";
import { numberedColumns } from "./column_names.ts";
import type { Columns } from "./columns.ts";
import { isNearlyEven } from "./coordinates.ts";
import { type Trimmed, withoutEdges } from "./edges.ts";
import { submatrix, wholeColumn } from "./matrix.ts";
import type { ParsedTable } from "./rows.ts";

export function asRowsAndColumns(table: ParsedTable, sorted: Columns, inquiry: Inquiry): Shaped {
  const { matrix, names, words, emptyLine, startsEmpty } = table;
  const { dims, points } = inquiry.expected;
  const { data, columns, axes } = trimmed(table, sorted, inquiry);
  const [rows, width] = data.shape;
  const [key] = sorted.keys;
  const alongRows: Axis = key === undefined || axes[0].values
    ? axes[0]
    : { label: sorted.labels[key], values: wholeColumn(matrix, key), words: words.get(key) };
  const alongColumns = names ? headerAxis(names, columns) : axes[1];
  const grids = dims === 2 ? asGrids(data, alongRows, alongColumns, inquiry) : undefined;

  // A missing row would show in the coordinates, in the number of points, or in the size of the grids.
  const coordinatesVouch = alongRows.values && (!startsEmpty || alongRows.values[0] === 0);
  if (emptyLine !== undefined && !coordinatesVouch && rows !== points && width !== grids?.array.shape[2]) {
    throw new Unreadable(`line ${emptyLine} is empty, and may be a missing row. Fill it in, or delete it`);
  }
  if (grids) return { ...grids, columns: [] };

  const isBareColumn = width === 1 && rows >= FEWEST_POINTS && !names && !alongRows.values;
  if (isBareColumn && isNearlyEven(wholeColumn(data, 0))) {
    inquiry.warnings.push(
      "its only column rises in equal steps, as coordinates do, and is used as the state",
    );
  }
  // So few coordinates cannot be a grid in space.
  if (alongRows.values && rows < FEWEST_POINTS) alongRows.label ??= { kind: "time" };
  return { array: data, axes: [alongRows, alongColumns], columns };
}

/** The data without any coordinates that the header has left open. `columns` are those of the whole table. */
function trimmed({ matrix, names }: ParsedTable, { labels, data, keys }: Columns, inquiry: Inquiry): Trimmed {
  const trim = (columns: number[], column: boolean): Trimmed => {
    const found = withoutEdges(submatrix(matrix, columns), { column, row: !names }, inquiry);
    return { ...found, columns: found.columns.map((index) => columns[index]) };
  };
  const isOpen = keys.every((key) => labels[key]!.kind === "frame");
  if (!names || !numberedColumns(names) || inquiry.options.labels) {
    return trim(data, isOpen && !inquiry.expected.fields.includes(names?.[data[0]] ?? ""));
  }
  // Numbered columns are all data, but a first one of an unknown name may hold their coordinates.
  const withFirst = isOpen && !labels[0] && !data.includes(0) ? trim([0, ...data], true) : undefined;
  return withFirst?.columns.join() === data.join() ? withFirst : trim(data, false);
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
