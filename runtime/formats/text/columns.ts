// Which columns of a table hold data, and which describe it, as far as its header tells.
import { range } from "../../support/arrays.ts";
import type { Expected, Inquiry } from "../read_options.ts";
import type { StoredArray } from "../stored_array.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { isAxisLabel } from "./axes.ts";
import { type Label, labelOf, numberedColumns } from "./column_names.ts";
import { isNearlyEven } from "./coordinates.ts";
import { constantOf } from "./matrix.ts";
import { keyIn } from "./row_for_each_point.ts";
import type { ParsedTable } from "./rows.ts";

export interface Columns {
  /** What the header calls each column that is not data. */
  labels: (Label | undefined)[];
  /** In the order of their numbers, if they are named like u0, u1, u2. */
  data: number[];
  /** The labelled columns that vary and place a row along an axis. */
  keys: number[];
}

export function sortColumns({ matrix, names }: ParsedTable, inquiry: Inquiry): Columns {
  const all = range(matrix.shape[1]);
  // The flag overrules the header.
  if (!names || inquiry.options.labels) return { labels: [], data: all, keys: [] };
  const labels = labelsOf(matrix, names, inquiry.expected);
  const data = numberedColumns(names) ?? all.filter((column) => !labels[column]);
  const isData = new Set(data);
  const others = names.filter((name, column) => name && !isData.has(column)).map(quoted);
  if (others.length === 1) inquiry.notes.push(`the column ${others[0]} is not data`);
  if (others.length > 1) inquiry.notes.push(`the columns ${others.join(", ")} are not data`);
  if (data.some((column, i) => column < data[i - 1])) {
    inquiry.notes.push("sorted the columns by their numbers");
  }
  return { labels, data, keys: keysAmong(matrix, labels) };
}

function labelsOf(matrix: StoredArray, names: string[], { fields, dims }: Expected): Columns["labels"] {
  const labels = names.map((name) => fields.includes(name) ? undefined : labelOf(name));
  // pandas gives its index no name.
  if (names[0] === "" && labels.some(isAxisLabel)) labels[0] = { kind: "index", stem: "" };

  // In "x,y" and "x,T" the second column is the state, and in a column "x" alone the first is.
  const hasX = labels.some((label) => label?.kind === "x");
  for (const [column, label] of labels.entries()) {
    const isLastLeft = column === labels.length - 1 && labels.every(Boolean);
    const isUsualState = hasX && (names[column] === "T" || (label?.kind === "y" && dims === 1));
    if ((isLastLeft || isUsualState) && !holdsGrid(matrix, column)) labels[column] = undefined;
  }
  if (!labels.every(Boolean)) return labels;
  const present = names.map(quoted).join(" and ");
  throw new Unreadable(`it has values only for ${present}. Add those of ${fields.join(" and ")}`);
}

/** Two distinct values are always evenly spaced, and may be a square wave. */
function holdsGrid(matrix: StoredArray, column: number): boolean {
  const distinct = keyIn(matrix, column)?.values;
  return distinct !== undefined && (distinct.length === 1 || (distinct.length > 2 && isNearlyEven(distinct)));
}

/** One of each kind, and times in place of frame numbers. */
function keysAmong(matrix: StoredArray, labels: Columns["labels"]): number[] {
  const varying = range(labels.length)
    .filter((column) => isAxisLabel(labels[column]) && constantOf(matrix, column) === undefined);
  const kinds = varying.map((column) => labels[column]!.kind);
  return varying.filter((_, i) =>
    kinds.indexOf(kinds[i]) === i && !(kinds[i] === "frame" && kinds.includes("time"))
  );
}
