// Well-known families of files, and what each leaves unsaid because its own programs know it.
import type { Inquiry } from "../read_options.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Container, type Dimension, groupOf, leafOf, type Variable } from "../variable.ts";
import { mergedFirstAxes, stackedCases } from "./array_views.ts";
import { neighboursOf, type Quantity, roleNamed } from "./names.ts";

/** What is known about a file from the family that it belongs to, or from a JSON file beside it. */
export interface Convention {
  /** For messages, as in "from the PDEBench layout". */
  source: string;
  /** In place of the file's own list. */
  variables?: Variable[];
  /** Whether a variable can be the data at all. */
  isData?(variable: Variable): boolean;
  /** The names of the data's last axes. */
  axesOf?(data: Variable): Dimension[] | undefined;
  /** In place of the usual names. With `null`, such a variable is not to be trusted. */
  names?: Partial<Record<Quantity, RegExp | null>>;
  /** The stored viscosity is π times the equation's. */
  nuHoldsPi?: boolean;
  /** The last point is known not to repeat the first. */
  distinctPoints?: boolean;
  /** `convection` is c in the term −c·u·u_x of Burgers' equation. */
  parameters?: Partial<Record<"length" | "dt" | "nu" | "convection", number>>;
}

export function conventionOf(container: Container, inquiry: Inquiry): Convention | undefined {
  return theWell(container, inquiry) ?? dedalus(container) ?? groupForEachCase(container, inquiry) ??
    pdeBench(container) ?? pdeArena(container);
}

export function dimensionsNamed(...names: string[]): Dimension[] {
  return names.map((name) => ({ name }));
}

function theWell({ variables, groups }: Container, inquiry: Inquiry): Convention | undefined {
  const isField = ({ name }: Variable) => /^t[012]_fields\/[^/@]+$/.test(name);
  if (!variables.some(isField) || !variables.some(({ name }) => name.startsWith("dimensions/"))) return;
  const gridType = String(groups.get("")?.get("grid_type") ?? "cartesian");
  if (gridType.toLowerCase() !== "cartesian") {
    throw new Unreadable(`its grid is ${quoted(gridType)}. Interpolate the data to a periodic Cartesian one`);
  }
  for (const [group, attributes] of groups) {
    const type = String(attributes.get("bc_type") ?? "periodic");
    if (type.toLowerCase() === "periodic") continue;
    inquiry.warnings.push(`${quoted(group)} states a ${quoted(type)} boundary, and every system is periodic`);
  }
  const space = [groups.get("dimensions/")?.get("spatial_dims") ?? ["x", "y"]].flat().map(String);
  const varies = (field: Variable, along: string) => field.attributes?.get(`${along}_varying`) !== 0;
  return {
    source: "The Well's layout",
    isData: (variable) => isField(variable) && varies(variable, "time"),
    axesOf: (field) =>
      !/^t[01]_/.test(field.name) ? undefined : [
        ...dimensionsNamed(...["sample", "time"].filter((axis) => varies(field, axis)), ...space),
        ...field.name.startsWith("t1")
          ? [{ name: "component", labels: space.map((axis) => `v${axis}`) }]
          : [],
      ],
  };
}

/** Its axes are labelled, all but a vector's components. Of the scales along time, only one is the equation's. */
function dedalus({ variables }: Container): Convention | undefined {
  const times = variables.find(({ name }) => name === "scales/sim_time");
  const isTask = ({ name }: Variable) => /^tasks\/[^/@]+$/.test(name);
  if (!times || !variables.some(isTask)) return;
  // The files in a handler's folder are one run, cut into pieces.
  const isInPieces = times.shape.length === 2 &&
    variables.some(({ name, shape }) => name === "@set_number" && shape.length === 1);
  const described = (variable: Variable): Variable => {
    if (variable !== times && !isTask(variable)) return variable;
    const whole = isInPieces ? mergedFirstAxes(variable) : variable;
    if (variable === times) return whole;
    const dimensions = whole.dimensions?.map((dimension) =>
      dimension.name === "t" ? { name: "t", coordinates: times.name } : { name: "component", ...dimension }
    );
    const isSpectral = [variable.attributes?.get("grid_space")].flat().includes(0);
    const refuse = () => {
      throw new Unreadable(`${quoted(variable.name)} holds coefficients. Save the task with layout="g"`);
    };
    return { ...whole, dimensions, open: isSpectral ? refuse : whole.open };
  };
  return {
    source: "the Dedalus layout",
    variables: variables.map(described),
    isData: isTask,
    distinctPoints: true,
  };
}

/** Groups such as `0000` or `sample_12` that all hold the same variables. PDEBench numbers its runs so. */
function groupForEachCase(container: Container, inquiry: Inquiry): Convention | undefined {
  const numbered = new Map<string, { number: number; variable: Variable }[]>();
  const others: Variable[] = [];
  const groups = new Set<string>();
  for (const variable of container.variables) {
    const [, above = "", stem, digits, rest] = /^(.*\/)??([a-z]*)[-_]?(\d+)\/(.+)$/i.exec(variable.name) ??
      [];
    if (!rest || (stem && roleNamed(stem) !== "case")) {
      others.push(variable);
      continue;
    }
    groups.add(variable.name.slice(0, -rest.length));
    if (!numbered.has(above + rest)) numbered.set(above + rest, []);
    numbered.get(above + rest)!.push({ number: Number(digits), variable });
  }
  if (!groups.size) return;
  const isPdeBench = numbered.has("data") && numbered.has("grid/x");
  const space = numbered.has("grid/y") ? ["x", "y"] : ["x"];
  const known = isPdeBench && {
    source: "the PDEBench layout",
    axesOf: ({ shape, dimensions }: Variable) =>
      shape.length - (dimensions ? 1 : 0) === space.length + 2
        ? dimensionsNamed("time", ...space, "field")
        : undefined,
    distinctPoints: true,
  };
  const typed = inquiry.options.variable?.split(",")[0].trim().replace(/^\//, "");
  if (container.variables.some(({ name }) => name === typed)) return known || undefined;

  const stacked = [...numbered].flatMap(([name, members]) => {
    const parts = members.sort((a, b) => a.number - b.number).map(({ variable }) => variable);
    const siblings = [...groups].filter((group) => parentOf(group) === parentOf(groupHolding(parts[0])));
    const isRegular = parts.length === siblings.length &&
      parts.every(({ shape }) => shape.join() === parts[0].shape.join());
    return isRegular ? [stackedCases(name, parts)] : parts;
  });
  return { source: "its group for each case", ...known, variables: [...stacked, ...others] };

  function groupHolding({ name }: Variable): string {
    return [...groups].find((group) => name.startsWith(group))!;
  }
}

function parentOf(group: string): string {
  return group.replace(/[^/]+\/$/, "");
}

/** `tensor`, or an array for each field, as `[(device,) case, time, x, (y)]` on cell centres. */
function pdeBench({ variables }: Container): Convention | undefined {
  const sizeOf = (leaf: string) => variables.find((one) => leafOf(one) === leaf)?.shape.at(-1);
  const has = (leaf: string) => variables.some((one) => leafOf(one) === leaf);
  const isData = (variable: Variable) => /^(tensor|V[xy]|density|pressure)$/.test(leafOf(variable));
  if (!has("x-coordinate") || !variables.some(isData)) return;
  const space = has("y-coordinate") ? ["x", "y"] : ["x"];
  const times = sizeOf("t-coordinate");
  return {
    source: "the PDEBench layout",
    isData,
    axesOf({ shape }) {
      const endsInFields = shape.at(-1) !== sizeOf(`${space.at(-1)}-coordinate`);
      const last = endsInFields ? [...space, "field"] : space;
      const [frames, points] = shape.slice(-last.length - 1);
      // Its generators save one time more than frames.
      const fits = points === sizeOf("x-coordinate") && (times === undefined || times - frames <= 1);
      const caseAxes = shape.length - last.length - 1;
      if (!fits || caseAxes < 0 || caseAxes > 2) return undefined;
      return dimensionsNamed(...Array(caseAxes).fill("case"), "time", ...last);
    },
    // Only its Burgers equation divides by π. Its reaction-diffusion files have a rate, rho.
    nuHoldsPi: space.length === 1 && has("tensor") && has("Nu") && !has("rho"),
    distinctPoints: true,
  };
}

/** `pde_*` in 1D and an array for each field in 2D, as `[case, time, x, (y)]`, with a Δx and a Δt for each case. */
function pdeArena({ variables }: Container): Convention | undefined {
  const isBeside = (data: Variable, leaves: string[]) => {
    const beside = neighboursOf(data, variables).map(leafOf);
    return leaves.every((leaf) => beside.includes(leaf));
  };
  const isLine = (data: Variable) =>
    leafOf(data).startsWith("pde_") && data.shape.length >= 3 && isBeside(data, ["dx", "dt"]);
  const isPlane = (data: Variable) =>
    /^(train|valid|test)\/$/.test(groupOf(data)) && data.shape.length >= 4 &&
    isBeside(data, ["dx", "dy", "dt", "vx", "vy"]);
  const first = variables.find((data) => isLine(data) || isPlane(data));
  if (!first) return;
  const isData = isLine(first) ? isLine : isPlane;
  const space = isLine(first) ? ["x"] : ["x", "y"];
  return {
    source: "the PDEArena layout",
    isData,
    axesOf: (data) =>
      data.shape.length - (data.dimensions?.[0].name ? 1 : 0) === 2 + space.length
        ? dimensionsNamed("case", "time", ...space)
        : undefined,
    // Its 2D generator spreads x over both ends of the domain, though the points are cell centres.
    names: { x: null, y: null, time: null, nu: /^v$/ },
    distinctPoints: true,
  };
}
