// Tells from a file's frames how it must be read: only the right order of axes satisfies the equation.
import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { type FloatArray, range } from "../../runtime/support/arrays.ts";
import { gridSize, rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { type Fit, measureFits, placesIn } from "./equation_misfit.ts";
import { middleOf, type TrajectoryData } from "./trajectory_data.ts";

/** A change to the way that a state is read. */
export interface AxisOrder {
  swapsXY: boolean;
  /** The fields, such as a vector's components, stand in the opposite order. */
  reversesFields: boolean;
}

const CASES = 3;
const PLACES_IN_A_CASE = 4;
/** The most that the right reading may be off. A stored grid that barely holds a shock comes near it. */
const LARGEST_FITTING = 0.25;
/** Below this, two readings differ only by rounding and by the solvers' own errors. */
const NEGLIGIBLE = 0.01;
/** A reading is ruled out when it is this many times as far off as the best. */
const CLEARLY_WORSE = 3;

/** The changes that make a difference to this system's states, from the most common to the least. */
export function otherOrders(system: System): AxisOrder[] {
  // Unequal numbers of points already show which axis is which.
  const canSwap = rowsOf(system) === system.points;
  const orders = [
    { swapsXY: true, reversesFields: false },
    { swapsXY: false, reversesFields: true },
    { swapsXY: true, reversesFields: true },
  ];
  return orders.filter((order) =>
    (canSwap || !order.swapsXY) && (system.fields.length > 1 || !order.reversesFields)
  );
}

export function reordered(
  state: FloatArray,
  system: System,
  order: AxisOrder,
): Float64Array {
  const { points, fields } = system;
  const fieldSize = gridSize(system);
  return Float64Array.from(state, (_, i) => {
    const field = Math.floor(i / fieldSize);
    const point = i % fieldSize;
    const sourceField = order.reversesFields ? fields.length - 1 - field : field;
    const sourcePoint = order.swapsXY ? point % points * points + Math.floor(point / points) : point;
    return state[sourceField * fieldSize + sourcePoint];
  });
}

/** For example `x and y swapped`. */
export function orderText({ swapsXY, reversesFields }: AxisOrder, { fields }: System): string {
  return [
    ...swapsXY ? ["x and y swapped"] : [],
    ...reversesFields ? [`the fields in the order ${fields.toReversed().join(", ")}`] : [],
  ].join(", and ");
}

/**
 * The order that satisfies the equation, as a change to how `data` reads now. Nothing if none does, or if all do,
 * as under an equation that treats x and y alike. Where a symmetry leaves two, it gives the more common.
 */
export async function testAxisOrder(
  data: TrajectoryData,
  target?: CpuTarget,
): Promise<AxisOrder | undefined> {
  const system = data.systemOf(0);
  const orders = [{ swapsXY: false, reversesFields: false }, ...otherOrders(system)];
  if (orders.length === 1) return undefined;
  const readings = orders.map((order): TrajectoryData => ({
    ...data,
    read: async (caseIndex, frame) => reordered(await data.read(caseIndex, frame), system, order),
  }));
  // A wrong Δt changes only the length of a step, so it cannot hide the order from the angle.
  const sineOfAngle = ({ alignment }: Fit) => Math.sqrt(Math.max(0, 1 - Math.max(0, alignment) ** 2));
  const fitting = await fittingReadings(readings, (fit) => Math.min(fit.misfit, sineOfAngle(fit)), target);
  return fitting.length < orders.length ? orders[fitting[0]] : undefined;
}

/** Which of several readings of one file satisfies the equation. Nothing unless exactly one does. */
export async function bestFitting(
  readings: TrajectoryData[],
  target?: CpuTarget,
): Promise<number | undefined> {
  const fitting = await fittingReadings(readings, ({ misfit }) => misfit, target);
  return fitting.length === 1 ? fitting[0] : undefined;
}

async function fittingReadings(
  readings: TrajectoryData[],
  errorOf: (fit: Fit) => number,
  target?: CpuTarget,
): Promise<number[]> {
  const errors: number[] = [];
  for (const data of readings) {
    const places = data.steps
      ? placesIn(range(Math.min(data.cases, CASES)), data.steps, PLACES_IN_A_CASE)
      : [];
    const fits = await measureFits(data, places, { target });
    errors.push(fits.length ? errorOf(middleOf(fits, errorOf)) : Infinity);
  }
  const best = Math.min(...errors);
  if (best > LARGEST_FITTING) return [];
  return range(errors.length).filter((i) => errors[i] <= Math.max(CLEARLY_WORSE * best, NEGLIGIBLE));
}
