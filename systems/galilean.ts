import { range, sum } from "../runtime/support/arrays.ts";
import type { Factor, System } from "./system.ts";

/** A field that carries every field along one axis, at `speed` times its own value. */
export interface Carrier {
  field: number;
  axis: "x" | "y";
  speed: number;
}

/**
 * The fields under which an equation is Galilean invariant: adding a constant V to one only moves the whole solution
 * along at `speed`·V. That holds if the field is never used undifferentiated, but in the same term
 * −speed·field·∂g in the equation of every field g. A fixed function would not move along, and a derived
 * field might change with V, so an equation with either has none.
 */
export function carriersOf({ equation, dims, auxiliary }: System): Carrier[] {
  if (auxiliary.length > 0) return [];
  return (["x", "y"] as const).slice(0, dims).flatMap((axis) =>
    range(equation.length).flatMap((field) => {
      const isPlain = (factor: Factor) => factor.field === field && factor.dx + factor.dy === 0;
      const speeds = equation.map((terms, target) => {
        const isSlope = (factor: Factor) =>
          factor.field === target && factor.dx + factor.dy === 1 && factor[`d${axis}`] === 1;
        const uses = terms.filter(({ coefficient, factors }) => coefficient !== 0 && factors.some(isPlain));
        const onlyCarries = uses.every(({ factors }) => factors.length === 2 && factors.some(isSlope));
        return onlyCarries ? -sum(uses.map(({ coefficient }) => coefficient)) : NaN;
      });
      const [speed] = speeds;
      return speed !== 0 && speeds.every((other) => other === speed) ? [{ field, axis, speed }] : [];
    })
  );
}
