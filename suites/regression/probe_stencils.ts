import { range } from "../../runtime/support/arrays.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { type Discretisation, HIGHEST_ORDER } from "../../systems/stencils/discretisation.ts";
import { tendency } from "../../systems/stencils/tendency.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { answerReading, type Measure, sketch } from "./measure.ts";

const FAMILIES = [...range(HIGHEST_ORDER / 2).map((i) => `central${2 * i + 2}`), "sobel", "spectral"];
const STENCILS = [
  "upwind",
  ...FAMILIES.flatMap((family) => ["advective", "flux", "skew"].map((form) => `${family}-${form}`)),
] as Discretisation[];

/** du/dt of white noise by every stencil. A wide stencil's outer weights are too small to show in any score. */
export function probeStencils(system: System): Measure {
  const random = new Random(0, "stencil probe");
  const state = new Float64Array(stateSize(system)).map(() => random.normal());
  const parts: Record<string, number[]> = {};
  for (const name of STENCILS) {
    try {
      parts[name] = sketch(name, tendency(system, name, state));
    } catch (error) {
      // Not every equation and grid can take every stencil.
      if (!(error instanceof InputError)) throw error;
    }
  }
  return { subject: "stencils", quantity: "tendency", ...answerReading(parts) };
}
