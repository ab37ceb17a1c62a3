import { range } from "../support/arrays.ts";
import { looksLikeSpace, roughness, typicalStep } from "./axis_evidence.ts";
import { axesText, cleanRoles, FEWEST_POINTS, type Layout, layoutOf } from "./layout.ts";
import type { Inquiry } from "./read_options.ts";
import { shownShape, type StoredArray } from "./stored_array.ts";
import { shapeText, Unreadable } from "./unreadable.ts";

/** The lengths of the file's coordinate vectors, where it has them. */
export interface CoordinateSizes {
  x?: number;
  t?: number;
}

/** Finds the axes from the shape, the coordinates and the values, or refuses to guess. */
export function inferAxes(
  array: StoredArray,
  fields: number,
  sizes: CoordinateSizes,
  inquiry: Inquiry,
): Layout {
  const shape = shownShape(array);
  const { dims, points, cases, frames } = inquiry.expected;
  const unclear = (what: string, layouts: Layout[]) =>
    inquiry.ambiguous(
      `it is unclear ${what} in ${shapeText(shape)}`,
      "axes",
      [...new Set(layouts.map((layout) => axesText(layout, shape)))],
    );
  const fitting = allLayouts(shape, dims, fields, inquiry.holds === "states");
  if (!fitting.length) throw misfit(shape, fields, inquiry);
  const clean = cleanLayout(shape, dims, fields, inquiry.holds === "states");

  let layouts = prefer(fitting, ({ x }) => shape[x] === sizes.x);
  layouts = prefer(layouts, ({ time }) => time !== undefined && shape[time] === sizes.t);
  const space = chooseSpace();
  layouts = layouts.filter(({ x }) => x === space);
  // Fields stand just before space, unless an axis after space could be the fields too.
  if (!layouts.some(({ field }) => field! > space)) {
    layouts = prefer(layouts, ({ field }) => field === space - dims);
  }
  if (layouts.some(({ field }) => field !== layouts[0].field)) {
    throw unclear("which axis holds the fields", layouts);
  }
  const layout = layouts[0].case !== undefined && layouts[0].time !== undefined ? orderTwo() : nameOne();
  if (dims === 2 && layout.y === 0 && shape.slice(2).some((size) => size > 1)) {
    // MATLAB's meshgrid puts y first. Its ndgrid, Julia and NumPy's `.T` put x first.
    throw unclear("whether x or y comes first", [layout, { ...layout, x: 0, y: 1 }]);
  }
  return clean && sameData(layout, clean, shape) ? clean : layout;

  function chooseSpace(): number {
    let axes = [...new Set(layouts.map(({ x }) => x))];
    const isExpected = (axis: number) => shape[axis] === points || shape[axis] === points + 1;
    if (axes.length === 1) return axes[0];
    if (clean && axes.filter(isExpected).join() === String(clean.x)) return clean.x;
    axes = prefer(axes, (axis) => looksLikeSpace(array, axis));
    // Sizes alone never overrule the order of a clean file.
    const keepsClean = clean && axes.includes(clean.x);
    if (keepsClean && prefer(axes, isExpected).includes(clean.x)) return clean.x;
    if (!keepsClean) axes = prefer(axes, isExpected);
    if (axes.length === 1) return axes[0];
    throw unclear(
      "which axis is space",
      axes.toReversed().map((axis) => layouts.find(({ x }) => x === axis)!),
    );
  }

  /** Two axes are left, for cases and time. */
  function orderTwo(): Layout {
    layouts = prefer(layouts, (layout) => shape[layout.case!] === cases);
    layouts = prefer(layouts, ({ time }) => shape[time!] === frames);
    if (layouts.length === 1) return layouts[0];
    // An array that starts with space has the usual order reversed.
    const [usual, other] = space === dims - 1 ? layouts.toReversed() : layouts;
    const mayBeFields = inquiry.holds === "states" && shape.length === dims + 2 && shape[usual.time!] <= 3;
    if (mayBeFields && inquiry.options.frame === undefined) throw misfit(shape, fields, inquiry);
    // Copies of one case do not differ at all, and say nothing.
    const betweenCases = typicalStep(array, usual.case!);
    if (!(betweenCases > 0 && 3 * betweenCases < typicalStep(array, usual.time!))) return usual;
    if (!clean) throw unclear("which axis is time", [other, usual]);
    inquiry.notes.push(
      `its frames differ more than its cases do; if time comes first, give ${inquiry.flag("axes")} ` +
        axesText({ ...clean, case: clean.time, time: clean.case }, shape),
    );
    return usual;
  }

  /** At most one axis is left, for cases or for time. */
  function nameOne(): Layout {
    const byShape = clean && layouts.find((layout) => sameData(layout, clean, shape));
    if (byShape) return byShape;
    const overTime = layouts.find(({ time }) => time !== undefined);
    if (!overTime || layouts.length === 1 || inquiry.holds === "trajectories") return overTime ?? layouts[0];
    const overCases = layouts.find((layout) => layout !== overTime)!;
    const axis = overTime.time!;
    if (inquiry.options.frame !== undefined || (axis === 1 && shape[0] === 1)) return overTime;
    if (shape[axis] < 8 || !(roughness(array, axis) < 0.25)) return overCases;
    if (shape[axis] < 16) throw unclear("whether the states are cases or frames", layouts);
    inquiry.notes.push(
      `each state is close to the one before, so they are frames; if they are cases, give ` +
        `${inquiry.flag("axes")} ${axesText(overCases, shape)}`,
    );
    return overTime;
  }
}

/** Those that pass, or all if none does. */
function prefer<T>(items: T[], passes: (item: T) => boolean): T[] {
  const passing = items.filter(passes);
  return passing.length ? passing : items;
}

/** Every way to give roles to the axes longer than 1, with the likelier order of cases and time first. */
function allLayouts(shape: number[], dims: number, fields: number, states: boolean): Layout[] {
  const long = range(shape.length).filter((axis) => shape[axis] > 1);
  const spaces = long.filter((x) => shape[x] >= FEWEST_POINTS && (dims === 1 || shape[x - 1] === shape[x]));
  return spaces.flatMap((x) => {
    const y = dims === 2 ? x - 1 : undefined;
    const others = long.filter((axis) => axis !== x && axis !== y);
    const fieldAxes = fields === 1 ? [undefined] : others.filter((axis) => shape[axis] === fields);
    return fieldAxes.flatMap((field): Layout[] => {
      const [first, second, third] = others.filter((axis) => axis !== field);
      const base = { x, y, field };
      if (third !== undefined) return [];
      if (first === undefined) return [base];
      const both = [{ ...base, case: first, time: second }, { ...base, case: second, time: first }];
      return second === undefined && !states ? both.reverse() : both;
    });
  });
}

/** The documented layout, if the array has its rank and sizes. States may come from a clean trajectory. */
function cleanLayout(shape: number[], dims: number, fields: number, states: boolean): Layout | undefined {
  const roles = cleanRoles(dims, !states || shape.length === dims + 3);
  const layout = layoutOf(roles);
  const fits = roles.length === shape.length && shape[layout.field!] === fields &&
    shape[layout.x] >= FEWEST_POINTS && shape[layout.y ?? layout.x] === shape[layout.x];
  return fits ? layout : undefined;
}

function sameData(a: Layout, b: Layout, shape: number[]): boolean {
  return axesOf(a) === axesOf(b);

  function axesOf({ case: cases, time, field, x }: Layout): string {
    return [cases, time, field, x].map((axis) => shape[axis!] > 1 ? axis : "").join();
  }
}

function misfit(shape: number[], fields: number, inquiry: Inquiry): Unreadable {
  const { dims } = inquiry.expected;
  const roles = cleanRoles(dims, inquiry.holds === "trajectories");
  return new Unreadable(
    `its shape is ${shapeText(shape)}, and ${inquiry.holds} of this system are ${shapeText(roles)} with ` +
      `${fields} field${fields > 1 ? "s" : ""} on ${dims === 2 ? "a square grid of " : ""}at least ` +
      `${FEWEST_POINTS} points. Check the system, or name the axes with ${inquiry.flag("axes")}`,
  );
}
