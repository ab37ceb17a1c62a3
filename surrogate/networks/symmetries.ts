// A network need not learn what an equation's symmetries already say. Each state is taken to a frame of reference in
// which it has no mean flow and, if asked, its longest wave has phase zero. The answer is then taken back.
import { carriersOf } from "../../systems/galilean.ts";
import { lengthYOf } from "../../systems/grid.ts";
import { shiftAxesOf } from "../../systems/shift_symmetry.ts";
import type { System } from "../../systems/system.ts";
import { modeCount, type Modes } from "../operations/modes/modes.ts";
import type { NetworkBuilder, Value } from "./network_builder.ts";
import type { SizeRule } from "./network_kind.ts";

export const SYMMETRIES: SizeRule = { meaning: "1 to use the equation's symmetries, or 0", min: 0, max: 1 };

export interface FrameOfReference {
  /** The state's modes, in the frame. */
  entered: Value;
  /** Takes the modes of the state one Δt later out of the frame. */
  leave(next: Value, modes: Modes): Value;
}

/**
 * `state` is a list of `modes`. The frame moves with the mean flow if the equation is Galilean invariant. With `shifts`,
 * it also follows the first field's longest wave along each axis that the equation may be shifted along.
 */
export function enterFrame(
  net: NetworkBuilder,
  system: System,
  state: Value,
  modes: Modes,
  { shifts }: { shifts: boolean },
): FrameOfReference {
  const count = modeCount(modes);
  const longestWave = { x: 1, y: modes.modes };
  const anchors = (shifts ? shiftAxesOf(system) : []).map((axis) => (
    { axis, real: longestWave[axis], imaginary: count + longestWave[axis] }
  ));
  // After a time t the frame has moved by speed · V · t, and a move by s multiplies mode k by exp(−2πi k s / length).
  const carriersAfter = (time: number) =>
    carriersOf(system).map(({ field, axis, speed }) => ({
      axis,
      channel: field,
      mean: field * 2 * count,
      turns: time && -speed * time / (axis === "x" ? system.length : lengthYOf(system)),
    }));
  if (anchors.length + carriersAfter(0).length === 0) return { entered: state, leave: (next) => next };
  return {
    entered: net.apply(
      { op: "frame", ...modes, sign: -1, anchors, carriers: carriersAfter(0) },
      state,
      state,
    ),
    leave: (next, nextModes) =>
      net.apply(
        { op: "frame", ...nextModes, sign: 1, anchors, carriers: carriersAfter(system.dt) },
        next,
        state,
      ),
  };
}

/** An output of 1 from the dense layer below is a shift by this share of the domain. */
const USUAL_SHIFT = 0.3;
/** A frame adds its speed to the mean. This keeps that speed small, and the layer that gives the modes makes up for it. */
const SPEED_GAIN = 1e-3;

/**
 * A function that shifts modes by a distance that a dense layer reads off `hidden`. A shock's place is then one number.
 * Without it, the layers would have to turn every mode by its own multiple of that number.
 */
export function learnedShift(
  net: NetworkBuilder,
  system: System,
  hidden: Value,
  modes: Modes,
): ((x: Value) => Value) | undefined {
  const axes = shiftAxesOf(system);
  if (axes.length === 0) return undefined;
  const speeds = net.apply({ op: "dense", channels: axes.length, gain: SPEED_GAIN }, hidden);
  const carriers = axes.map((axis, mean) => ({ axis, channel: 0, mean, turns: USUAL_SHIFT / SPEED_GAIN }));
  return (x) => net.apply({ op: "frame", ...modes, sign: 1, anchors: [], carriers }, x, speeds);
}
