import type { Role } from "./layout.ts";
import { groupOf, leafOf, type Variable } from "./variable.ts";

export type Quantity = "x" | "t" | "dx" | "dt" | "length" | "nu";

/** What a family of files calls things, and what is known about it beyond that. */
export interface Convention {
  /** Patterns for the names of the variables beside the data. */
  names: Partial<Record<Quantity, RegExp>>;
  roles?: Role[];
  /** What the stored viscosity is multiplied by. */
  nuFactor?: number;
  /** The end point is known not to be repeated. */
  distinctPoints?: boolean;
  /** How many more entries than frames the time vector may have. */
  spareTimes?: number;
  note?: string;
}

const USUAL: Convention = {
  names: {
    x: /^(xx?|xs|x[-_]?(coord(inate)?s?|grid))$/i,
    t: /^(tt?|ts|times?|t[-_]?(coord(inate)?s?|grid|span|eval))$/i,
    dx: /^dx$/i,
    dt: /^dt$/i,
    length: /^(Lx?|domain_(length|extent))$/,
    nu: /^(nu|visc(osity)?)$/i,
  },
};

const PDEBENCH: Convention = {
  names: { x: /^x-coordinate$/, t: /^t-coordinate$/, nu: /^Nu$/ },
  roles: ["case", "time", "x"],
  distinctPoints: true,
  spareTimes: 1,
  note: "PDEBench layout: the points are cell centres, and a spare last time is ignored",
};

const PDEBENCH_BURGERS = {
  ...PDEBENCH,
  nuFactor: 1 / Math.PI,
  note: `${PDEBENCH.note}; the viscosity is Nu/π`,
};

const PDEARENA: Convention = {
  names: { dx: /^dx$/, dt: /^dt$/, nu: /^v$/ },
  roles: ["case", "time", "x"],
  distinctPoints: true,
  note: "PDEArena layout: each case has its own Δx and Δt",
};

/** The attributes of `data`, then the variables in its group, in the groups above, or in a `grid` in those. */
export function neighboursOf(data: Variable, all: Variable[]): Variable[] {
  const group = `${data.name}/`;
  return all.filter((other) => other !== data && group.startsWith(groupOf(other).replace(/grid\/$/, "")))
    .sort((a, b) => groupOf(b).length - groupOf(a).length);
}

export function conventionOf(data: Variable, all: Variable[]): Convention {
  const beside = neighboursOf(data, all).map(leafOf);
  const name = leafOf(data);
  if (data.shape.length !== 3) return USUAL;
  if (name === "tensor" && beside.includes("x-coordinate")) {
    // Only its Burgers equation divides by π. Its reaction-diffusion files have a rate, rho.
    return beside.includes("Nu") && !beside.includes("rho") ? PDEBENCH_BURGERS : PDEBENCH;
  }
  if (name.startsWith("pde_") && beside.includes("dx") && beside.includes("dt")) return PDEARENA;
  return USUAL;
}

/** Whether the name is one that coordinates and parameters go by. */
export function isAuxiliary(variable: Variable): boolean {
  const name = leafOf(variable).replace(/^yy?(?![a-z])/i, "x");
  return variable.name.includes("@") || Object.values(USUAL.names).some((pattern) => pattern.test(name));
}
