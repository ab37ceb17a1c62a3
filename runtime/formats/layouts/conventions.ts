// Well-known families of files, and what each leaves unsaid because its own programs know it.
import type { Inquiry } from "../read_options.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Container, type Dimension, leafOf, type Variable } from "../variable.ts";
import { stackedCases } from "./array_views.ts";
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
  /** By the system's names for them. */
  parameters?: Record<string, unknown>;
  /** c in the term −c·u·u_x of Burgers' equation. */
  convection?: number;
  /** The stored field is minus the vorticity. */
  negatesVorticity?: boolean;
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
  const described = (variable: Variable): Variable => {
    if (!isTask(variable)) return variable;
    const dimensions = variable.dimensions?.map((dimension) =>
      dimension.name === "t" ? { name: "t", coordinates: times.name } : { name: "component", ...dimension }
    );
    const isSpectral = [variable.attributes?.get("grid_space")].flat().includes(0);
    const refuse = () => {
      throw new Unreadable(`${quoted(variable.name)} holds coefficients. Save the task with layout="g"`);
    };
    return { ...variable, dimensions, open: isSpectral ? refuse : variable.open };
  };
  return {
    source: "the Dedalus layout",
    variables: variables.map(described),
    isData: isTask,
    distinctPoints: true,
  };
}

/** The parent, the stem and the number of the first numbered group in a path, and the rest of the path. */
const IN_NUMBERED_GROUP = /^(.*?\/)??([a-z]*)[-_]?(\d+)\/(.+)$/i;

/** Groups such as `0000` or `sample_12` that all hold the same variables. PDEBench numbers its runs so. */
function groupForEachCase({ variables }: Container, inquiry: Inquiry): Convention | undefined {
  const members = variables.flatMap((variable) => {
    const [, parent = "", stem, digits, rest] = IN_NUMBERED_GROUP.exec(variable.name) ?? [];
    const isCase = rest && (!stem || roleNamed(stem) === "case");
    return isCase ? [{ variable, parent, number: Number(digits), name: parent + rest }] : [];
  }).sort((a, b) => a.number - b.number);
  if (!members.length) return;
  const byName = Map.groupBy(members, ({ name }) => name);
  const space = byName.has("grid/y") ? ["x", "y"] : ["x"];
  const asPdeBench = byName.has("data") && byName.has("grid/x") && {
    source: "the PDEBench layout",
    axesOf: (data: Variable) => ifItFits(data, dimensionsNamed("time", ...space, "field")),
    distinctPoints: true,
  };
  const typed = inquiry.options.variable?.split(",")[0].trim().replace(/^\//, "");
  if (members.some(({ variable }) => variable.name === typed)) return asPdeBench || undefined;

  const groupsIn = new Map(
    [...Map.groupBy(members, ({ parent }) => parent)]
      .map(([parent, all]) => [parent, new Set(all.map(({ number }) => number)).size]),
  );
  const stacked = [...byName].flatMap(([name, namesakes]) => {
    const parts = namesakes.map(({ variable }) => variable);
    const isInEach = parts.length === groupsIn.get(namesakes[0].parent);
    const isRegular = isInEach && parts.every(({ shape }) => shape.join() === parts[0].shape.join());
    return isRegular ? [stackedCases(name, parts)] : parts;
  });
  const numbered = new Set(members.map(({ variable }) => variable));
  const others = variables.filter((variable) => !numbered.has(variable));
  return { source: "its group for each case", ...asPdeBench, variables: [...stacked, ...others] };
}

/** The dimensions, if they are all the data's, or all but an axis that was made by joining files or groups. */
function ifItFits(data: Variable, dimensions: Dimension[]): Dimension[] | undefined {
  const joinedAxes = data.dimensions?.[0].name === "case" ? 1 : 0;
  return data.shape.length === joinedAxes + dimensions.length ? dimensions : undefined;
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
  const isAmong = (data: Variable, leaves: string[]) => {
    const present = [data, ...neighboursOf(data, variables)].map(leafOf);
    return leaves.every((leaf) => present.includes(leaf));
  };
  const isLine = (data: Variable) =>
    leafOf(data).startsWith("pde_") && data.shape.length >= 3 && isAmong(data, ["dx", "dt"]);
  const isPlane = (data: Variable) =>
    /^(train|valid|test)\/(u|vx|vy)$/.test(data.name) && isAmong(data, ["dx", "dy", "dt", "vx", "vy"]);
  const isData = [isLine, isPlane].find((test) => variables.some(test));
  if (!isData) return;
  return {
    source: "the PDEArena layout",
    isData,
    axesOf: (data) =>
      ifItFits(data, dimensionsNamed("case", "time", "x", ...isData === isPlane ? ["y"] : [])),
    // Its 2D generator spreads x over both ends of the domain, though the points are cell centres.
    names: { x: null, y: null, time: null, ...isData === isLine && { nu: /^v$/ } },
    distinctPoints: true,
  };
}
