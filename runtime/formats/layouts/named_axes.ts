// The roles that the names of an array's dimensions give to its axes.
import { range } from "../../support/arrays.ts";
import type { Layout, Role } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, shapeText, Unreadable } from "../unreadable.ts";
import type { Variable } from "../variable.ts";
import type { Description } from "./description.ts";
import { directionNamed, roleNamed } from "./names.ts";

/** A role for each axis whose name is known. An axis of size 1 needs none. */
export function namedRoles({ parts, attached }: Description, inquiry: Inquiry): (Role | undefined)[] {
  const { variable } = parts[0];
  const names = variable.shape.map((size, axis) => {
    // The CF conventions mark a coordinate of any name with X, Y, Z or T.
    const marked = attached[axis]?.variable.attributes?.get("axis");
    return size === 1 ? "" : typeof marked === "string" ? marked : variable.dimensions?.[axis].name ?? "";
  });
  const roles = names.map(roleNamed);
  const directions = names.map(directionNamed);
  const space = range(names.length).filter((axis) => directions[axis] !== undefined)
    .sort((a, b) => directions[a]! - directions[b]!);
  const { dims } = inquiry.expected;
  if (space.length > dims) {
    throw new Unreadable(
      `${
        namedShape(variable)
      } has ${space.length} axes of space, and the system has ${dims}. Check the system`,
    );
  }
  // A plane may be called (x, z), and a line y.
  for (const [order, axis] of space.entries()) {
    roles[axis] = (space.length === dims ? order : directions[axis]) === 0 ? "x" : "y";
  }
  return roles;
}

/** As in `"u" [time 11, x 64]`. */
export function namedShape({ name, shape, dimensions }: Variable): string {
  const axes = shape.map((size, axis) => {
    const axisName = dimensions?.[axis].name;
    return axisName ? `${quoted(axisName).slice(1, -1)} ${size}` : size;
  });
  return `${name ? quoted(name) : "its array"} ${shapeText(axes)}`;
}

/** Where each axis of `first` is in `other`. Each field of a NetCDF file may have an order of its own. */
export function matchAxes(first: Variable, other: Variable): number[] {
  const namesOf = ({ dimensions = [] }: Variable) => dimensions.map(({ name }) => name);
  const places = namesOf(first).map((name) => name === undefined ? -1 : namesOf(other).indexOf(name));
  const allMatch = places.length > 0 && !places.includes(-1) && new Set(places).size === other.shape.length;
  return allMatch ? places : range(other.shape.length);
}

/** The layout of `first`, as it applies to `other`. */
export function layoutIn(other: Variable, first: Variable, layout: Layout): Layout {
  const places = matchAxes(first, other);
  const entries = Object.entries(layout).filter(([, axis]) => axis !== undefined);
  return Object.fromEntries(entries.map(([role, axis]) => [role, places[axis]])) as Layout;
}
