import type { Inquiry } from "../read_options.ts";
import { Unreadable } from "../unreadable.ts";

/** How the rows of a table are written. */
export interface Dialect {
  /** A space stands for any run of white space. */
  separator: string;
  /** Whether each row starts with a cell that is no number. */
  named: boolean;
  /** Numbers in a row. */
  columns: number;
}

export const SEPARATOR_NAMES: Record<string, string> = {
  "\t": "tabs",
  ";": "semicolons",
  ",": "commas",
  "|": "bars",
  " ": "spaces",
};

const DECIMAL = /^[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)([ed][+-]?\d+)?$/i;

/** Takes either decimal mark, Fortran's D exponent and the typographic minus. */
export function numberOf(cell: string): number | undefined {
  if (DECIMAL.test(cell)) {
    const value = Number(cell);
    return Number.isNaN(value) ? Number(cell.replace(",", ".").replace(/d/i, "e")) : value;
  }
  if (cell.includes("−")) return numberOf(cell.replaceAll("−", "-"));
  if (/^[+-]?nan$/i.test(cell)) return NaN;
  if (/^[+-]?inf(inity)?$/i.test(cell)) return cell[0] === "-" ? -Infinity : Infinity;
}

/** Without quotes, padding, or the empty cells that end a row. */
export function cellsOf(line: string, separator: string): string[] {
  const split = (text: string) => separator === " " ? text.split(/\s+/) : text.split(separator);
  const cells = [""];
  (separator === " " ? line.trim() : line).split('"').forEach((part, i) => {
    const [first, ...others] = i % 2 ? [part] : split(part);
    cells[cells.length - 1] += first;
    for (const cell of others) cells.push(cell);
  });
  const trimmed = cells.map((cell) => cell.trim());
  return trimmed.slice(0, trimmed.findLastIndex(Boolean) + 1);
}

/** The dialect under which the first lines hold the most numbers, in rows of equal length. */
export function findDialect(lines: string[], inquiry: Inquiry): Dialect {
  const votes = new Map<string, { dialect: Dialect; numbers: number }>();
  const commaIsMark = inquiry.options.decimal === "comma" || loneDecimalCommas(lines, inquiry);
  for (const separator of Object.keys(SEPARATOR_NAMES)) {
    for (const line of lines) {
      if (separator === "," && commaIsMark && !line.includes('"')) continue;
      const cells = cellsOf(line, separator);
      const numeric = cells.map((cell) => numberOf(cell) !== undefined);
      // A few bad cells leave the vote standing, so that the refusal can point at them.
      if (3 * numeric.filter(Boolean).length < 2 * (cells.length - Number(!numeric[0]))) continue;
      // A row of just the expected length has no name, but a bad first cell.
      const named = !numeric[0] && cells.length !== inquiry.expected.points;
      const columns = cells.length - Number(named);
      const key = [separator, named, columns].join();
      const vote = votes.get(key) ?? { dialect: { separator, named, columns }, numbers: 0 };
      votes.set(key, { ...vote, numbers: vote.numbers + numeric.filter(Boolean).length });
    }
  }
  const [best] = [...votes.values()].sort((a, b) => b.numbers - a.numbers);
  if (best?.numbers) return best.dialect;
  throw new Unreadable(
    "it is text, but its first lines hold no row of numbers. Separate them by commas, semicolons, tabs or spaces",
  );
}

/** Rows such as `1,5` are one column with decimal commas, or two of whole numbers. */
function loneDecimalCommas(lines: string[], inquiry: Inquiry): boolean {
  const rows = lines.map((line) => line.trim()).filter((line) => /^[+−-]?\d/.test(line));
  const lone = rows.every((row) => !row.includes(".") && numberOf(row) !== undefined);
  if (!lone || !rows.some((row) => row.includes(",")) || inquiry.options.decimal) return false;
  // Nobody writes the whole numbers 05, -0 or 5e-3.
  if (rows.some((row) => /,0\d|^-0,|,\d+e-/i.test(row))) return true;
  throw inquiry.ambiguous("its commas may be decimal marks or separators", "decimal", ["comma", "point"]);
}
