// The order of evidence about an array's axes. It starts from every layout that fits the shape, and each kind of
// evidence, strongest first, chooses among those that the stronger kinds have left.
import { range } from "../../support/arrays.ts";
import { cleanRoles, FEWEST_POINTS, type Layout, parseAxes, type Role, roleOf, sameData } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, shapeText, Unreadable } from "../unreadable.ts";
import type { Variable } from "../variable.ts";
import { looksLikeSpace } from "./axis_values.ts";
import { placesOf } from "./coordinates.ts";
import { COORDINATE_NAMES, type Description } from "./description.ts";
import { cleanLayout, guessAxes, misfit, prefer } from "./guess_axes.ts";
import { namedRoles, namedShape } from "./named_axes.ts";

export interface ChosenAxes {
  layout: Layout;
  /** The evidence, in words. */
  source: string;
}

/** Tries layouts on the frames, and gives the one that clearly fits, if any does. The likeliest comes first. */
export interface AxesTest {
  source: string;
  best(layouts: Layout[]): Promise<Layout | undefined>;
}

export async function chooseAxes(
  description: Description,
  inquiry: Inquiry,
  test: AxesTest | undefined,
): Promise<ChosenAxes> {
  const { variable, array } = description.parts[0];
  const { shape } = variable;
  const fields = inquiry.expected.fields.length / description.parts.length;
  const sources: string[] = [];
  const chosen = (layout: Layout, ...last: string[]) => ({
    layout,
    source: [...sources, ...last].join(" and ") || "its shape",
  });

  // 1. The user's flag.
  const { axes } = inquiry.options;
  if (axes !== undefined) return chosen(parseAxes(axes, shape, fields, inquiry), inquiry.flag("axes"));

  // 2. The names of the axes, from the file itself, its known layout or the JSON beside it.
  const roles = namedRoles(description, inquiry);
  let layouts = allLayouts(shape, inquiry.expected.dims, fields)
    .filter((layout) => roles.every((role, axis) => !role || layout[role] === axis))
    .filter((layout) => mayBeGrid(layout, description, roles, inquiry));
  if (!layouts.length) throw refusal(variable, roles, fields, inquiry);
  if (roles.some(Boolean)) sources.push(description.namedBy);

  // 3. The sizes of the coordinates, and the direction in which a meshgrid runs.
  const before = layouts.length;
  for (const name of COORDINATE_NAMES) {
    for (const coordinate of description.coordinates[name]) {
      const places = placesOf(coordinate, variable);
      layouts = prefer(layouts, (layout) => places.includes(layout[name]!));
    }
  }
  if (layouts.length < before) sources.push("its coordinates");
  layouts = prefer(layouts, ({ x, y }) => y === undefined || Math.abs(x - y) === 1);
  if (layouts.length === 1) return chosen(layouts[0]);

  // 4. The documented order, for a bare array that has its shape.
  const guess = guessAxes(array, layouts, fields, inquiry);
  const isDocumented = guess.isClean && !guess.doubt && variable.name === "" && !inquiry.expected.xFirst;

  // 5. A test of the frames. Only states that are in doubt are tried as frames: the user may mean them as cases.
  const hasFrames = shape[guess.layout.time!] > 1;
  if (test && !isDocumented && (hasFrames || guess.doubt)) {
    const isPlausible = ({ x }: Layout) =>
      x === guess.layout.x || x === guess.layout.y || looksLikeSpace(array, x);
    const others = layouts.filter((layout) =>
      layout.time !== undefined && !sameData(layout, guess.layout, shape) && isPlausible(layout)
    );
    const best = others.length ? await test.best(hasFrames ? [guess.layout, ...others] : others) : undefined;
    if (best) return chosen(best, test.source);
  }

  // 6. The guess from sizes and values, unless they leave it open.
  if (guess.doubt) throw guess.doubt;
  if (guess.note) inquiry.notes.push(guess.note);
  return chosen(guess.layout, guess.isClean ? "the documented order" : "a guess");
}

/** Every way to give roles to the axes longer than 1. */
function allLayouts(shape: number[], dims: number, fields: number): Layout[] {
  const long = range(shape.length).filter((axis) => shape[axis] > 1);
  const spaces = long.filter((x) => shape[x] >= FEWEST_POINTS).flatMap((x): Layout[] =>
    dims === 1 ? [{ x }] : long.filter((y) => y !== x && shape[y] >= FEWEST_POINTS).map((y) => ({ x, y }))
  );
  return spaces.flatMap((space) => {
    const others = long.filter((axis) => !roleOf(space, axis));
    const fieldAxes = fields === 1 ? [undefined] : others.filter((axis) => shape[axis] === fields);
    return fieldAxes.flatMap((field): Layout[] => {
      const [first, second, third] = others.filter((axis) => axis !== field);
      const base = { ...space, field };
      if (third !== undefined) return [];
      if (first === undefined) return [base];
      return [{ ...base, case: first, time: second }, { ...base, case: second, time: first }];
    });
  });
}

/** Any two axes could be the sides of a rectangle, so those of unequal sizes need some sign that they are. */
function mayBeGrid(
  { x, y }: Layout,
  { parts, coordinates }: Description,
  roles: (Role | undefined)[],
  { expected, holds }: Inquiry,
): boolean {
  const { shape } = parts[0].variable;
  if (y === undefined || shape[x] === shape[y]) return true;
  const areNamed = roles[x] === "x" && roles[y] === "y";
  const haveCoordinates = coordinates.x.some(({ size }) => size === shape[x]) &&
    coordinates.y.some(({ size }) => size === shape[y]);
  const { points, pointsY = points, fields } = expected;
  const areInProportion = [0, 1].some((end) => (shape[x] - end) * pointsY === (shape[y] - end) * points);
  const clean = cleanLayout(shape, 2, fields.length / parts.length, holds === "states");
  return areNamed || haveCoordinates || areInProportion || (x === clean?.x && y === clean.y);
}

/** Why no layout fits. */
function refusal(
  variable: Variable,
  roles: (Role | undefined)[],
  fields: number,
  inquiry: Inquiry,
): Unreadable {
  if (!roles.some(Boolean)) return misfit(variable.shape, fields, inquiry);
  const needed = shapeText(cleanRoles(inquiry.expected.dims, true));
  const names = inquiry.expected.fields.map(quoted).join(", ");
  return new Unreadable(
    `${
      namedShape(variable)
    } does not fit ${needed} with the fields ${names} on at least ${FEWEST_POINTS} points. ` +
      `Check the system, choose another array with ${inquiry.flag("variable")}, ` +
      `or name the axes with ${inquiry.flag("axes")}`,
  );
}
