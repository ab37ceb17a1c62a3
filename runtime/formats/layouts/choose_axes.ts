// The order of evidence about an array's axes. It starts from every layout that fits the shape, and each kind of
// evidence, strongest first, chooses among those that the stronger kinds have left.
import { range } from "../../support/arrays.ts";
import { cleanRoles, FEWEST_POINTS, type Layout, parseAxes, roleOf, sameData } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, shapeText, Unreadable } from "../unreadable.ts";
import { looksLikeSpace } from "./axis_values.ts";
import { placesOf, rowsOf, spacingOf } from "./coordinates.ts";
import { COORDINATE_NAMES, type Description } from "./description.ts";
import { guessAxes, misfit, prefer } from "./guess_axes.ts";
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
    .filter((layout) => roles.every((role, axis) => !role || layout[role] === axis));
  if (!layouts.length) throw refusal(description, fields, inquiry);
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
    dims === 1 ? [{ x }] : long.filter((y) => y !== x && shape[y] === shape[x]).map((y) => ({ x, y }))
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

/** Why no layout fits. */
function refusal(description: Description, fields: number, inquiry: Inquiry): Unreadable {
  const { variable } = description.parts[0];
  const roles = namedRoles(description, inquiry);
  const [x, y] = (["x", "y"] as const).map((name) => {
    const axis = roles.indexOf(name);
    const coordinate = description.attached[axis] ?? description.coordinates[name][0];
    const points = variable.shape[axis] ?? coordinate?.size;
    const step = coordinate && spacingOf(rowsOf(coordinate, () => false).next().value).step;
    const length = step ? ` on a length of ${Number((step * points).toPrecision(6))}` : "";
    return { points, text: `${points} points${length} along ${name}` };
  });
  if (inquiry.expected.dims === 2 && x.points && y.points && x.points !== y.points) {
    return new Unreadable(`it has ${x.text}, and ${y.text}. Only a square can be used`);
  }
  if (!roles.some(Boolean)) return misfit(variable.shape, fields, inquiry);
  const needed = shapeText(cleanRoles(inquiry.expected.dims, true));
  return new Unreadable(
    `${namedShape(variable)} does not fit ${needed} with the fields ` +
      `${
        inquiry.expected.fields.map(quoted).join(", ")
      } on at least ${FEWEST_POINTS} points. Check the system, ` +
      `choose another array with ${inquiry.flag("variable")}, or name the axes with ${inquiry.flag("axes")}`,
  );
}
