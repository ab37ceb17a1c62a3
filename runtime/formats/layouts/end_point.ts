import { maxAbs } from "../../support/arrays.ts";
import { sampleEnds } from "./axis_values.ts";
import type { Layout } from "../layout.ts";
import type { Inquiry } from "../read_options.ts";
import { shownShape, type StoredArray } from "../stored_array.ts";

/** Whether the last grid point is the first one again, as `linspace(0, L, n)` makes it. */
export function repeatsEndPoint(array: StoredArray, layout: Layout, inquiry: Inquiry): boolean {
  if (inquiry.options.endPoint) return inquiry.options.endPoint === "repeated";
  const size = shownShape(array)[layout.x];
  const { points } = inquiry.expected;
  // A prediction is on the truth's grid, whatever its values.
  if (inquiry.isPrediction && size === points) return false;
  const unclear = () =>
    inquiry.ambiguous(`it is unclear whether the last of its ${size} points repeats the first`, "end-point", [
      "repeated",
      "distinct",
    ]);
  const ends = [layout.x, layout.y].flatMap((axis) => axis === undefined ? [] : sampleEnds(array, axis));
  const seam = maxAbs(ends.map(([a, , , z]) => a - z));
  const step = maxAbs(ends.flatMap(([a, b, y, z]) => [a - b, y - z]));
  const rounding = maxAbs(ends.flat()) * (array.single ? 5e-7 : 1e-14) + 1e-14;
  if (size === points + 1) {
    if (seam <= 0.05 * step + rounding) return true;
    if (seam <= 0.3 * step) throw unclear();
  }
  const tolerance = 1e-5 * step + rounding;
  if (seam > tolerance || !ends.length) return false;

  // Equal ends prove nothing where the field is flat or symmetric about them, or has few digits.
  const telling = ends.filter(([, b, y]) => Math.abs(b - y) > 10 * tolerance);
  if (telling.length >= 8 || telling.some(([, b]) => !hasFewDigits(b))) return true;
  if (size === points) return false;
  if (size % 2) throw unclear();
  inquiry.notes.push(
    `kept all ${size} points, though the first and last are equal; if they are one point, give ` +
      `${inquiry.flag("end-point")} repeated`,
  );
  return false;
}

function hasFewDigits(value: number): boolean {
  return Number.isInteger(value) || Math.abs(Number(value.toPrecision(4)) - value) <= 2e-7 * Math.abs(value);
}
