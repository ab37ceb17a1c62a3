import { maxAbs } from "../runtime/support/arrays.ts";
import { fixedValues } from "./auxiliary_fields.ts";
import type { System } from "./system.ts";

/** A fixed function that changes by less than this share of its size is constant but for rounding. */
const ROUNDING = 1e-12;

/**
 * The axes along which a shifted state gives the same solution, shifted. Terms have constant coefficients, and a derived
 * field treats all places alike, so only a fixed function that varies along an axis breaks this.
 */
export function shiftAxesOf(system: System): ("x" | "y")[] {
  const { points, dims, auxiliary } = system;
  const functions = auxiliary.flatMap((field) => field.kind === "fixed" ? [fixedValues(field, system)] : []);
  const firstAlong = { x: (i: number) => i - i % points, y: (i: number) => i % points };
  return (["x", "y"] as const).slice(0, dims).filter((axis) =>
    functions.every((values) =>
      maxAbs(values.map((value, i) => value - values[firstAlong[axis](i)])) <= ROUNDING * maxAbs(values)
    )
  );
}
