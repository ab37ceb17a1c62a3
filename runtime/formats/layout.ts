import type { Inquiry } from "./read_options.ts";
import { quoted, shapeText, Unreadable } from "./unreadable.ts";

const ROLES = ["case", "time", "field", "y", "x"] as const;
export type Role = typeof ROLES[number];

/** Which axis of an array has each role. Axes without a role have size 1. */
export type Layout = Partial<Record<Role, number>> & { x: number };

export const FEWEST_POINTS = 8;

/** The roles of a clean file's axes, in order. */
export function cleanRoles(dims: number, withTime: boolean): Role[] {
  return ROLES.filter((role) => (role !== "y" || dims === 2) && (role !== "time" || withTime));
}

export function layoutOf(roles: readonly Role[], axes = roles.map((_, axis) => axis)): Layout {
  return Object.fromEntries(roles.map((role, i) => [role, axes[i]])) as Layout;
}

export function sizeAlong(shape: number[], axis: number | undefined): number {
  return axis === undefined ? 1 : shape[axis];
}

export function roleOf(layout: Layout, axis: number): Role | undefined {
  return ROLES.find((role) => layout[role] === axis);
}

/** Whether two layouts differ only in the roles of axes of size 1. */
export function sameData(a: Layout, b: Layout, shape: number[]): boolean {
  return shape.every((size, axis) => size === 1 || roleOf(a, axis) === roleOf(b, axis));
}

/** The layout as `--axes` takes it. */
export function axesText(layout: Layout, shape: number[]): string {
  const roles = shape.map((_, axis) => roleOf(layout, axis));
  return (roles.includes(undefined) ? roles.filter((_, axis) => shape[axis] > 1) : roles).join(",");
}

/** Reads `--axes`, which names every axis or every axis longer than 1. */
export function parseAxes(text: string, shape: number[], fields: number, inquiry: Inquiry): Layout {
  const { dims } = inquiry.expected;
  const known = cleanRoles(dims, true);
  const refuse = (rest: string) =>
    new Unreadable(`${inquiry.flag("axes")} ${quoted(text)} does not fit ${shapeText(shape)}: ${rest}`);
  const roles = text.split(",").map((word) => word.trim().replace(/^t$/, "time")) as Role[];
  if (roles.some((role, i) => !known.includes(role) || roles.indexOf(role) < i)) {
    throw refuse(`it has an unknown or repeated name. Choose from ${known.join(", ")}`);
  }
  const axes = shape.flatMap((size, axis) => size > 1 || roles.length === shape.length ? [axis] : []);
  if (axes.length !== roles.length) throw refuse("the counts differ. Name each axis, in order");
  const layout = layoutOf(roles, axes);
  if ([layout.x, ...dims === 2 ? [layout.y] : []].some((axis) => sizeAlong(shape, axis) < FEWEST_POINTS)) {
    throw refuse(
      `${dims === 2 ? "x and y need" : "x needs"} at least ${FEWEST_POINTS} points. Check the order`,
    );
  }
  if (sizeAlong(shape, layout.field) !== fields) {
    throw refuse(`the field axis must have size ${fields}. Check the order and the system`);
  }
  return layout;
}
