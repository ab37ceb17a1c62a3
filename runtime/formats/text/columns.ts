import { range } from "../../support/arrays.ts";
import { FEWEST_POINTS } from "../layout.ts";

const LABEL = /^(t|time|x|y|i|id|index|step|frame|case|unnamed: 0)\s*([([].*)?$/i;
const MOST_LABELS = 4;

/** What a header calls a column that is not data, such as `time` for "Time (s)". */
export function labelOf(name: string): string | undefined {
  return LABEL.exec(name)?.[1].toLowerCase();
}

/** The columns that hold data, in order, as far as their names tell. */
export function dataColumns(header: string[]): number[] {
  const all = range(header.length);
  const parts = header.map((name) => /^(\D+)(\d+)$/.exec(name));
  const stem = parts[header.length >> 1]?.[1];
  const numbered = all.filter((i) => stem && parts[i]?.[1] === stem);
  // Sorting by name puts u10 before u2.
  if (numbered.length >= Math.max(FEWEST_POINTS, header.length - MOST_LABELS)) {
    return numbered.sort((a, b) => Number(parts[a]![2]) - Number(parts[b]![2]));
  }
  // pandas gives its index no name.
  const data = all.filter((i) => !labelOf(header[i]) && (i > 0 || header[i]));
  return data.length >= Math.max(1, header.length - MOST_LABELS) ? data : all;
}
