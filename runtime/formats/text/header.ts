// Finds the names of a table's columns, in the lines or the comments above its rows.
import { FEWEST_POINTS } from "../layout.ts";
import { Unreadable } from "../unreadable.ts";
import { coordinatesIn, labelOf, numberedColumns } from "./column_names.ts";
import { cellsOf, type Dialect, isNumber, SEPARATOR_NAMES } from "./dialect.ts";

/** Joins a unit to its name, where spaces separate the cells, as in "t [s] u [m/s]". */
function withUnitsJoined(cells: string[]): string[] {
  const isUnit = (cell = "") => /^[([].*[)\]]$/.test(cell);
  return cells.flatMap((cell, i) =>
    i > 0 && isUnit(cell) ? [] : isUnit(cells[i + 1]) ? `${cell} ${cells[i + 1]}` : cell
  );
}

/** `lines` are the cells of the lines above the first row. */
export function namesAbove(lines: string[][], { separator, width }: Dialect): string[] | undefined {
  const candidates = lines.flatMap((line) => {
    const cells = separator === " " && line.length > width ? withUnitsJoined(line) : line;
    // R names no column for its row numbers.
    const lacksFirst = cells.length === width - 1 && cells[0] &&
      (width > FEWEST_POINTS || cells.some(labelOf));
    if (lacksFirst) return [["", ...cells]];
    // Between spaces, the words of a long title would count as names.
    const mayRunOn = separator !== " " || labelOf(cells[width] ?? "")?.kind === "notes";
    return cells.length === width || (cells.length > width && mayRunOn) ? [cells] : [];
  });
  const labelled = candidates.findLastIndex((cells) => cells.some(labelOf));
  const names = candidates.at(labelled);
  if (!names) return undefined;
  if (numberedColumns(names)?.some((column) => column >= width)) {
    throw new Unreadable(
      `its header names ${names.length} columns, and its rows have ${width}. Fill in the rest`,
    );
  }
  // A row of units may follow the names.
  const units = labelled < 0 ? [] : candidates[labelled + 1] ?? [];
  return names.map((name, column) => {
    const label = labelOf(name);
    const unit = units[column]?.replace(/[()[\]]/g, "");
    return label && !label.units && unit ? `${name} [${unit}]` : name;
  });
}

/** NumPy's `savetxt` writes its header as a comment, with whatever separator its caller chose. */
export function namesInComments(comments: string[], width: number, fields: string[]): string[] | undefined {
  const readings = comments.toReversed().flatMap((comment) => {
    const text = comment.replace(/^\s*(columns?|fields|variables)\s*[:=]/i, "");
    return Object.keys(SEPARATOR_NAMES).map((separator) => withUnitsJoined(cellsOf(text, separator)));
  });
  const isKnown = (name: string) => labelOf(name) !== undefined || fields.includes(name);
  return readings.find((names) => {
    const fits = names.length === width || labelOf(names[width] ?? "")?.kind === "notes";
    if (!fits || names.some((name) => name === "=")) return false;
    if (numberedColumns(names) || coordinatesIn(names.slice(1))) return true;
    // A remark such as "time series" or "initial state" has the right number of words by chance.
    const isShort = (name: string) =>
      /^[^\s=:]{1,3}$|[\d_([]/.test(name) && !isNumber(name) && !name.includes("=");
    return names.some(isKnown) && names.every((name) => isKnown(name) || isShort(name) || isAxis(names[0]));
  });
}

/** A lone letter in a comment is hardly a word of a sentence. */
function isAxis(name: string): boolean {
  return /^[xt]$/.test(name);
}
