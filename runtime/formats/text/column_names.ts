// What the name in a table's header says about its column.
import { range } from "../../support/arrays.ts";
import { FEWEST_POINTS } from "../layout.ts";
import { countsFrames, directionNamed, roleNamed, USUAL_NAMES } from "../layouts/names.ts";

/** A column that is not data. All but the last three kinds place a row along an axis. */
export interface Label {
  kind: "case" | "time" | "frame" | "field" | "x" | "y" | "z" | "index" | "parameter" | "notes";
  /** The name without its unit. */
  stem: string;
  units?: string;
}

const INDEX = /^(i|j|k|n|ix|iy|id|idx|index|no\.?|nr\.?|#|row|point|node|unnamed: 0)$/i;
const NOTES =
  /^(notes?|comments?|remarks?|annotations?|descriptions?|labels?|names?|tags?|status|flags?|source)$/i;
const PARAMETERS = (["dx", "dy", "dt", "length", "lengthY", "nu"] as const).map((name) => USUAL_NAMES[name]);
/** As in "t (ms)", "t [ms]" and "t/ms". Without brackets, as in time_ms, only a known unit is one. */
const BRACKETED_UNIT = /^(.+?)[\s_]*(?:[([{]\s*(?:in )?([^)\]}]*)[)\]}]|\/\s*(?![xyt]$|time$)(\S+))$/i;
const BARE_UNIT =
  /^(.+?)(?:[\s_.,-]+in)?[\s_.,-]+([nuµμm]?s|m?secs?|(?:milli|micro|nano)?seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|[nuµμmck]?m|met(?:er|re)s?|rad)$/i;
const MOST_OTHER_COLUMNS = 4;

export function labelOf(name: string): Label | undefined {
  if (name.length > 100) return undefined;
  const [, bare = name, ...units] = BRACKETED_UNIT.exec(name) ?? BARE_UNIT.exec(name) ?? [];
  const stem = bare.trim().replace(/\s+/g, "_");
  const kind = kindOf(stem);
  return kind && { kind, stem, units: units.find(Boolean)?.trim() };
}

function kindOf(stem: string): Label["kind"] | undefined {
  if (INDEX.test(stem.replace("_", " "))) return "index";
  if (NOTES.test(stem)) return "notes";
  if (PARAMETERS.some((pattern) => pattern.test(stem))) return "parameter";
  // A name such as x_index numbers the points, and is not their position.
  const numbers = /[_-](index|idx|id|no|number)$/i.test(stem);
  const direction = /^(pos|dist(ance)?)$/i.test(stem)
    ? 0
    : directionNamed(stem.replace(/^pos(ition)?_|_pos(ition)?$/i, ""));
  if (direction !== undefined) return numbers ? "index" : (["x", "y", "z"] as const)[direction];
  const role = /^(elapsed(_time)?|seconds)$/i.test(stem) ? "time" : roleNamed(stem);
  if (role === "time") return numbers || countsFrames(stem) ? "frame" : "time";
  return role === "case" || role === "field" ? role : undefined;
}

/** The columns named like u0, u1, u2 in the order of their numbers, if nearly all are named so. */
export function numberedColumns(names: string[]): number[] | undefined {
  const parts = names.map((name) => /^(\D+)(\d+)\D?$/.exec(name));
  const stem = parts[names.length >> 1]?.[1];
  const numbered = range(names.length).filter((i) => stem && parts[i]?.[1] === stem);
  if (numbered.length < Math.max(FEWEST_POINTS, names.length - MOST_OTHER_COLUMNS)) return undefined;
  // Sorting by name puts u10 before u2.
  return numbered.sort((a, b) => Number(parts[a]![2]) - Number(parts[b]![2]));
}

/** The coordinates in names such as 0.5 or u(t=0.5), and what they are called, if every name has one. */
export function coordinatesIn(names: string[]): { label?: Label; values: number[] } | undefined {
  const parts = names.map((name) =>
    /^(?:(?:.{0,20}[^a-z])?(t|time|x)\s*=\s*)?([+-]?[\d.,]+(?:e[+-]?\d+)?)\s*([a-zµ]{0,7})[)\]]?$/i.exec(name)
  );
  const [, letter, , units] = parts[0] ?? [];
  if (names.length < 2 || !parts.every((part) => part && part[1] === letter && part[3] === units)) {
    return undefined;
  }
  const values = parts.map((part) => Number(part![2].replace(",", ".")));
  if (values.some(Number.isNaN) || (units && !letter)) return undefined;
  return { label: letter ? { ...labelOf(letter)!, units: units || undefined } : undefined, values };
}
