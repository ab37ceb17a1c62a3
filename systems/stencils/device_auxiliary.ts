import * as tf from "@tensorflow/tfjs";
import { multiplyModes } from "../../runtime/devices/tfjs/fourier_multiplier.ts";
import { channelsOf, type Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { fixedValues, symbolValues } from "../auxiliary_fields.ts";
import { rowsOf } from "../grid.ts";
import type { System } from "../system.ts";

/** Appends the auxiliary fields to a state, on the system's grid or on another one. */
export function deviceAuxiliary(
  constants: Resident,
  system: System,
  points: number = system.points,
  rows: number = rowsOf(system, points),
): (u: Field) => Field {
  const makers = system.auxiliary.map((field): (u: Field) => Field => {
    if (field.kind === "derived") {
      const symbol = symbolValues(field, system, points, rows);
      return (u) =>
        multiplyModes(constants, `${field.name} ${rows} ${points}`, symbol, channelsOf(u, field.source, 1));
    }
    const values = constants.add(
      tf.tensor4d(new Float32Array(fixedValues(field, system, points, rows)), [1, rows, points, 1]),
    );
    return (u) => tf.tile(values, [u.shape[0], 1, 1, 1]);
  });
  return (u) => makers.length === 0 ? u : tf.concat([u, ...makers.map((make) => make(u))], 3);
}
