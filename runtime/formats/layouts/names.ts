// The names that people give to axes, coordinates, parameters, fields and units.
import type { Role } from "../layout.ts";
import { groupOf, leafOf, type Variable } from "../variable.ts";

/** What stands beside the data in a file, and describes it. */
export type Quantity = "x" | "y" | "time" | "dx" | "dy" | "dt" | "length" | "lengthY" | "nu";

const GRID = "(coord(inate)?s?|grid|mesh|val(ue)?s|points|axis)";
const coordinateNames = (letter: string, others = "") =>
  new RegExp(`^(${letter}[${letter}s]?|${letter}[-_]?${GRID}|${GRID}[-_]?${letter}${others})$`, "i");

export const USUAL_NAMES: Record<Quantity, RegExp> = {
  x: coordinateNames("x"),
  y: coordinateNames("y"),
  time: coordinateNames("t", `|times?|time[-_]?${GRID}|t[-_]?(span|eval)|sim_time`),
  dx: /^(dx|delta_?x)$/i,
  dy: /^(dy|delta_?y)$/i,
  dt: /^(dt|delta_?t)$/i,
  length: /^(L(_?x)?|lx|domain_(length|extent|size))$/,
  lengthY: /^(L_?y|ly)$/,
  nu: /^(nu|visc(osity)?)$/i,
};

/** Groups in which a file keeps the coordinates and parameters of the arrays beside them. */
const SIDE_GROUP = /(?<=^|\/)(grid|mesh|coords|coordinates|dimensions|scales|scalars|params|parameters)\/$/;

/** The attributes of `data`, then the variables in its group, then those in the groups above. */
export function neighboursOf(data: Variable, all: Variable[]): Variable[] {
  const group = `${data.name}/`;
  return all.filter((other) => other.name !== data.name)
    .filter((other) => group.startsWith(groupOf(other).replace(SIDE_GROUP, "")))
    .sort((a, b) => groupOf(b).length - groupOf(a).length);
}

/** Whether the name is one that coordinates and parameters go by. */
export function isAuxiliary(variable: Variable): boolean {
  return variable.name.includes("@") ||
    Object.values(USUAL_NAMES).some((name) => name.test(leafOf(variable)));
}

const CASE =
  /^(case|sample|batch|run|traj(ectory|ectorie)?|member|ensemble|reali[sz]ation|sim(ulation)?|seed|ic|device)s?$/;
/** These count frames, so their coordinates need not be times. */
const COUNTER = /^(step|time_?step|frame|snapshot|iteration)s?$/;
const FIELD = /^(field|channel|component|comp|var|variable|species)s?$/;
/** In the order x, y, z. */
const SPACE = [/^(x|lon|longitude|space|position)$/, /^(y|lat|latitude)$/, /^z$/];

/** A dimension's name without such additions as in `n_samples`, `nx` or `x_dim`. */
function stemOf(name: string): string {
  return name.toLowerCase().replace(/^(num_|dim_|n_?)/, "").replace(/[-_](dim|index|idx|id)$/, "");
}

/** The role of an axis of this name, unless it is one of space. */
export function roleNamed(name: string): Role | undefined {
  const stem = stemOf(name);
  if (CASE.test(stem)) return "case";
  if (FIELD.test(stem)) return "field";
  return USUAL_NAMES.time.test(stem) || COUNTER.test(stem) ? "time" : undefined;
}

export function countsFrames(name: string): boolean {
  return COUNTER.test(stemOf(name));
}

/** 0 for an axis named as x is, 1 for y and 2 for z. */
export function directionNamed(name: string): number | undefined {
  const stem = stemOf(name).replace(new RegExp(`^([xyz])[-_]?(c|${GRID})$`), "$1");
  const direction = SPACE.findIndex((pattern) => pattern.test(stem));
  return direction < 0 ? undefined : direction;
}

/** Which of an equation's own parameters a variable is called after. `F` is `f`, unless there is an `F` too. */
export function constantNamed(name: string, constants: string[]): string | undefined {
  return constants.find((one) => one === name) ??
    constants.find((one) => one.toLowerCase() === name.toLowerCase());
}

const VELOCITY = ["vx vy", "ux uy", "u_x u_y", "v_x v_y", "velocity_x velocity_y", "vel_x vel_y"];

/** Other names for a system's fields. Reaction-diffusion codes call their two species A and B. */
const OTHER_FIELD_NAMES = new Map([
  ["u", VELOCITY.map((pair) => pair.split(" ")[0])],
  ["u v", [...VELOCITY, "a b"]],
  ["w", ["vorticity", "omega", "vort"]],
]);

/** For each of a system's fields, where it is among `names`. Nothing unless each is there just once. */
export function findFields(names: string[], fields: string[]): number[] | undefined {
  const others = (OTHER_FIELD_NAMES.get(fields.join(" ")) ?? []).map((spelling) => spelling.split(" "));
  for (const given of [names, names.map((name) => name.toLowerCase())]) {
    const once = (name: string) => given.includes(name) && given.indexOf(name) === given.lastIndexOf(name);
    const spelling = [fields, ...others].find((wanted) => wanted.every(once));
    if (spelling) return spelling.map((name) => given.indexOf(name));
  }
}

/** Whether a flow solver saves this beside the fields, so that nobody could mean it as a prediction of them. */
export function isByProduct(name: string, fields: string[]): boolean {
  const others = fields.join() === "w" ? /^(u|v|[uv]_?[xy]|velocity(_[xy])?)$/i : /^(vorticity|omega)$/i;
  return /^(p|pressure|rho|density|psi|mask)$/i.test(name) || others.test(name);
}

const SECONDS_IN: [RegExp, number][] = [
  [/^(ns|nanosec(ond)?s?)$/, 1e-9],
  [/^([uµμ]s|microsec(ond)?s?)$/, 1e-6],
  [/^(ms|msecs?|millisec(ond)?s?)$/, 1e-3],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
  [/^(d|days?)$/, 86_400],
];

/** The unit of time that a variable states, as in "ms" or "hours since 2000-01-01". */
export function timeUnitOf({ attributes }: Variable): { name: string; seconds: number } | undefined {
  const stated = attributes?.get("units") ?? attributes?.get("unit");
  const name = String(stated).trim().toLowerCase().replace(/\s+since\b.*/, "");
  const known = SECONDS_IN.find(([pattern]) => pattern.test(name));
  return known && { name, seconds: known[1] };
}
