import * as tf from "@tensorflow/tfjs";
import { iterate } from "../../runtime/devices/tfjs/iterate.ts";
import { channelsOf, type Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { product, range } from "../../runtime/support/arrays.ts";
import { type FixedField, fixedValues } from "../../systems/auxiliary_fields.ts";
import { gridShape, rowsOf } from "../../systems/grid.ts";
import { deviceTendency } from "../../systems/stencils/device_tendency.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import { haloOf } from "../../systems/stencils/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import { interpolationNodes, interpolationTaps } from "../finite_difference/interpolation.ts";
import { type Relaxation, relaxationOf } from "../finite_difference/relaxation.ts";
import { STENCIL_SCHEMES, type Tableau } from "../finite_difference/stencil_schemes.ts";
import type { StencilSetting } from "../solver_setting.ts";
import { fourierImage, gridChanger, type ImageOf } from "./axis_matrix.ts";
import type { Scheme } from "./scheme.ts";

/** A Runge-Kutta scheme or Crank-Nicolson, with the stencils and the interpolation of the CPU solver. */
export function stencilScheme(
  constants: Resident,
  system: System,
  setting: StencilSetting,
  dt: number,
): Scheme {
  const { points, discretisation } = setting;
  const fields = system.fields.length;
  // A fixed function rides along as a field that never changes.
  const equation = [...discretise(system, discretisation, points), ...system.auxiliary.map(() => [])];
  const fixed = system.auxiliary.map((field) => {
    const values = Float32Array.from(fixedValues(field as FixedField, system, points));
    return constants.add(tf.tensor4d(values, [1, rowsOf(system, points), points, 1]));
  });
  const withFixed = (u: Field) =>
    tf.concat([u, ...fixed.map((values) => tf.tile(values, [u.shape[0], 1, 1, 1]))], 3);
  const tendency = deviceTendency(constants, equation);
  const lagrange: ImageOf = (from, to) => lagrangeImage(from, to, interpolationNodes(discretisation));
  const toOwnGrid = gridChanger(
    constants,
    system,
    [system.points, points],
    points > system.points ? fourierImage : lagrange,
  );
  const toSystemGrid = gridChanger(constants, system, [points, system.points], lagrange);
  const paddedSize = product(gridShape(system, points).map((count) => count + 2 * haloOf(equation)));
  const { tableau } = STENCIL_SCHEMES[setting.scheme];
  const stepOf = (length: number): Scheme["step"] => {
    const step = setting.scheme === "crank-nicolson"
      ? crankNicolson(constants, tableau, tendency, length, relaxationOf(system, { ...setting, dt: length }))
      : rungeKutta(constants, tableau, length).bind(null, tendency);
    return ([u]) => [step(u as Field)];
  };
  return {
    load: (initial) => [withFixed(toOwnGrid(initial))],
    step: stepOf(dt),
    stepOf,
    emit: ([u]) => toSystemGrid(fixed.length > 0 ? channelsOf(u as Field, 0, fields) : u as Field),
    values: Math.max(equation.length, equation.flat().length) * paddedSize,
  };
}

function lagrangeImage(from: number, to: number, nodes: number): (point: number) => Float32Array {
  const taps = range(to).flatMap((target) =>
    interpolationTaps(target, from, to, nodes).map((tap) => ({ ...tap, target }))
  );
  const bySource = Map.groupBy(taps, ({ index }) => (index % from + from) % from);
  return (point) => {
    const image = new Float32Array(to);
    for (const { target, weight } of bySource.get(point) ?? []) image[target] += weight;
    return image;
  };
}

function rungeKutta(
  constants: Resident,
  { nodes, weights }: Tableau,
  h: number,
): (slope: (u: Field) => Field, u: Field) => Field {
  const timesH = (share: number) => constants.add(tf.scalar(share * h));
  const stageSteps = nodes.map(timesH);
  // Slopes of equal weight share one multiplication, since every operation costs a GPU a launch.
  const sums = [...Map.groupBy(range(weights.length), (i) => weights[i])]
    .filter(([weight]) => weight !== 0)
    .map(([weight, stages]) => ({ step: timesH(weight), stages }));
  return (slope, u) => {
    const k = [slope(u)];
    for (const step of stageSteps) k.push(slope(tf.add<Field>(u, tf.mul(k.at(-1)!, step))));
    const changes = sums.map(({ step, stages }) =>
      tf.mul<Field>(stages.map((i) => k[i]).reduce((a, b) => tf.add(a, b)), step)
    );
    return tf.addN([...changes, u]);
  };
}

function crankNicolson(
  constants: Resident,
  tableau: Tableau,
  tendency: (u: Field) => Field,
  dt: number,
  { step, steps }: Relaxation,
): (u: Field) => Field {
  const relax = rungeKutta(constants, tableau, step);
  const half = constants.add(tf.scalar(dt / 2));
  return (u) => {
    const known = tf.add(u, tf.mul(tendency(u), half));
    return iterate(u, steps, (v) => relax((w) => tf.add(tf.sub(known, w), tf.mul(tendency(w), half)), v));
  };
}
