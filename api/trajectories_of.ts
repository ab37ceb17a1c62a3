import { floatArray, type Tensor } from "../runtime/formats/stored_array.ts";
import { product } from "../runtime/support/arrays.ts";
import { checkMemory } from "../runtime/support/check_room.ts";
import type { Precision } from "../solvers/solver_setting.ts";
import type { Contender } from "../systems/contender.ts";
import { stateShape, stateSize, type System } from "../systems/system.ts";
import { checkCount, checkFinite, checkShape } from "./checks.ts";
import { rolloutPieces, sourceOf } from "./rollout_pieces.ts";

/** Checks the states and the steps, and makes room for their trajectories. */
export function emptyTrajectories(
  system: System,
  states: Tensor,
  steps: number,
  precision: Precision,
): Tensor {
  checkCount("steps", steps);
  checkShape("initial states", states, ["case"], system);
  checkFinite("initial states", states);
  const [cases] = states.shape;
  const shape = [cases, steps + 1, ...stateShape(system)];
  const single = precision === "float32";
  checkMemory(
    product(shape) * (single ? 4 : 8),
    `hold ${cases} cases of ${steps} steps`,
    "Use fewer at a time",
  );
  return { shape, data: floatArray(single, product(shape)) };
}

/** A whole rollout in memory. */
export async function trajectoriesOf(
  contender: Contender,
  system: System,
  states: Tensor,
  steps: number,
  precision: Precision,
): Promise<Tensor> {
  const { shape, data } = emptyTrajectories(system, states, steps, precision);
  const [cases] = shape;
  const size = stateSize(system);
  const initial = (caseIndex: number) => states.data.subarray(caseIndex * size, (caseIndex + 1) * size);
  const groups = [{ cases, source: sourceOf(contender) }];
  for await (const piece of rolloutPieces({ system, steps, initial, groups })) {
    data.set(piece.parts[0], (piece.caseIndex * (steps + 1) + piece.firstFrame) * size);
  }
  return { shape, data };
}
