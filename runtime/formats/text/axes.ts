// The axes of a text table, and the variables that describe them.
import { type FloatArray, range } from "../../support/arrays.ts";
import { arrayInMemory, type StoredArray } from "../stored_array.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Dimension, statedDimensions, type Variable, variableOf } from "../variable.ts";
import { coordinatesIn, type Label } from "./column_names.ts";
import { evenlySpaced, isCounting } from "./coordinates.ts";

/** What a table states about one axis. An axis about which it states nothing has no entries at all. */
export interface Axis {
  label?: Pick<Label, "kind" | "units">;
  values?: FloatArray;
  /** The words for which the values stand. */
  words?: string[];
  /** Where values without a label were found, such as "first column". */
  place?: string;
}

export interface Shaped {
  array: StoredArray;
  axes: Axis[];
  /** The columns of the table along the array's last axis. There are none where rows were folded into grids. */
  columns: number[];
}

const NAMES: Partial<Record<Label["kind"], string>> = {
  case: "case",
  time: "t",
  frame: "frame",
  field: "field",
  x: "x",
  y: "y",
  z: "z",
};

export function isAxisLabel(label: Label | undefined): label is Label {
  return label !== undefined && label.kind in NAMES;
}

export function isSpace({ label }: Axis): boolean {
  return label?.kind === "x" || label?.kind === "y" || label?.kind === "z";
}

/** The axis along some columns, whose names may be coordinates. */
export function headerAxis(names: string[] | undefined, columns: number[]): Axis {
  const found = names && coordinatesIn(columns.map((column) => names[column]));
  return found ? { label: found.label, values: Float64Array.from(found.values), place: "header" } : {};
}

/** The arrays by their names, all with these axes, and then the coordinates. */
export function tableVariables(arrays: Map<string, StoredArray>, axes: Axis[], notes: string[]): Variable[] {
  const coordinates: Variable[] = [];
  const dimensions = axes.map(({ label, values, words, place }): Dimension => {
    const name = label && NAMES[label.kind];
    if (words) return { name, labels: words };
    const isNumbering = label
      ? label.kind === "case" || label.kind === "field"
      : values && isCounting(values);
    const own = name ?? place;
    if (!values || !own || isNumbering) return { name };
    const bad = values.findIndex((value) => !Number.isFinite(value));
    if (bad >= 0) {
      throw new Unreadable(
        `entry ${bad + 1} of ${quoted(own)} is ${values[bad]}. Write its coordinate there`,
      );
    }
    const exact = evenlySpaced(values) ?? values;
    if (range(values.length).some((i) => Math.abs(exact[i] - values[i]) > 1e-4 * (exact[1] - exact[0]))) {
      notes.push(
        `the coordinates in ${quoted(own)} are rounded; took the simplest even steps that print the same`,
      );
    }
    const attributes = new Map(label?.units ? [["units", label.units]] : []);
    coordinates.push({ ...variableOf(own, arrayInMemory(exact, [exact.length])), attributes });
    return { name, coordinates: own };
  });
  const data = [...arrays].map(([name, array]) => ({
    ...variableOf(name, array),
    dimensions: statedDimensions(dimensions),
  }));
  return [...data, ...coordinates];
}
