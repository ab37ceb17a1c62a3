import type { Inquiry } from "../read_options.ts";
import { Unreadable } from "../unreadable.ts";

/** How the rows of a table are written. */
export interface Dialect {
  /** A space stands for any run of white space. */
  separator: string;
  /** The cells in a row, up to its last number. */
  width: number;
}

export const SEPARATOR_NAMES: Record<string, string> = {
  "\t": "tabs",
  ";": "semicolons",
  ",": "commas",
  "|": "bars",
  " ": "spaces",
};

const DECIMAL = /^[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)([ed][+-]?\d+)?$/i;

/** Takes either decimal mark, Fortran's D exponent the typographic minus and full-width digits. */
export function numberOf(cell: string): number | undefined {
  if (DECIMAL.test(cell)) {
    const value = Number(cell);
    return Number.isNaN(value) ? Number(cell.replace(",", ".").replace(/d/i, "e")) : value;
  }
  if (/[−＋-９]/.test(cell)) {
    return numberOf(cell.replaceAll("−", "-").replace(/[＋-９]/g, (wide) => wide.normalize("NFKC")));
  }
  if (/^[+-]?nan$/i.test(cell)) return NaN;
  if (/^[+-]?inf(inity)?$/i.test(cell)) return cell[0] === "-" ? -Infinity : Infinity;
}

export function isNumber(cell: string | undefined): boolean {
  return cell !== undefined && numberOf(cell) !== undefined;
}

/** A date as in ISO 8601, or a duration as pandas and spreadsheets write it, in whole seconds and a fraction. */
export function clockTimeOf(cell: string): { seconds: number; fraction: number } | undefined {
  const match =
    /^(?:(\d{4}-\d\d-\d\d)|(\d+) days?,?)?[ T]?(?:(\d+):(\d\d)(?::(\d\d)(\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?$/.exec(
      cell,
    );
  const [, date, days = 0, hours, minutes = 0, seconds, fraction = 0, zone = "Z"] = match ?? [];
  // Alone, 1:30 may be hours or minutes.
  if (!match || !(date || days || seconds)) return undefined;
  const midnight = date ? Date.parse(`${date}T00:00${zone}`) / 1000 : 86_400 * Number(days);
  const whole = midnight + 3600 * Number(hours ?? 0) + 60 * Number(minutes) + Number(seconds ?? 0);
  return Number.isNaN(whole) ? undefined : { seconds: whole, fraction: Number(fraction) };
}

/** How people and programs write that a value is missing. */
const MISSING =
  /^(#.*|-+|[–—?.*]+|n\.?\/?a\.?|<na>|nat|null|none|nil|missing|undefined|error|1\.#\w+|-?nan\(\w*\))$/i;
/** Such as 1.2.3, 0x10, 1 000, 5% and 0.5m. */
const SPOILT_NUMBER = /^[(<>~≈$€£']?[+−–-]?[.,]?\d[\d.,'’\s]*([ed]?[+-]\d+)?\s*(\D{0,3}|\S\d+|[+-].*j\)?)$/i;

export function isMissingMark(cell: string): boolean {
  return MISSING.test(cell);
}

/** Whether a cell is text, and no attempt at a number. */
export function isWord(cell: string): boolean {
  if (!cell || isNumber(cell) || isMissingMark(cell)) return false;
  return cell.length > 60 || !SPOILT_NUMBER.test(cell);
}

/** Without quotes, padding, or the empty cells that end a row. */
export function cellsOf(line: string, separator: string): string[] {
  const split = (text: string) => separator === " " ? text.split(/\s+/) : text.split(separator);
  const whole = separator === " " ? line.trim() : line;
  const parts = whole.split('"');
  // A lone quotation mark, as in 5" pipe, quotes nothing.
  const [unquoted, ...rest] = parts.length % 2 ? parts : [whole];
  const cells = split(unquoted);
  rest.forEach((part, i) => {
    const [first, ...others] = i % 2 ? split(part) : [part];
    cells[cells.length - 1] += first;
    for (const cell of others) cells.push(cell);
  });
  for (let i = 0; i < cells.length; i++) cells[i] = cells[i].trim();
  while (cells.at(-1) === "") cells.pop();
  return cells;
}

export function widthOf(cells: string[]): number {
  return cells.findLastIndex(isNumber) + 1;
}

/** The dialect under which the first lines hold the most numbers, in rows of equal length. */
export function findDialect(lines: string[], inquiry: Inquiry): Dialect {
  const votes = new Map<string, { dialect: Dialect; score: number }>();
  const commaIsMark = inquiry.options.decimal === "comma" || loneDecimalCommas(lines, inquiry);
  for (const separator of Object.keys(SEPARATOR_NAMES)) {
    for (const line of lines) {
      if (separator === "," && commaIsMark && !line.includes('"')) continue;
      const cells = cellsOf(line, separator);
      const numbers = cells.filter(isNumber).length;
      if (!numbers) continue;
      // A number that runs on into another separator shows that the line was cut in the wrong places.
      const miscut = cells.filter((cell) =>
        /^[+−-]?[\d.]+(e[+-]?\d+)?([\s;|]|,\D|,$|,\d*\.)/i.test(cell)
      ).length;
      const width = widthOf(cells);
      const key = separator + width;
      const vote = votes.get(key) ?? { dialect: { separator, width }, score: 0 };
      votes.set(key, { ...vote, score: vote.score + numbers - miscut / 2 });
    }
  }
  const [best] = [...votes.values()].sort((a, b) => b.score - a.score);
  if (best?.score > 0) return best.dialect;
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
