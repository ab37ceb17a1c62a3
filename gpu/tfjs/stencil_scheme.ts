import * as tf from "@tensorflow/tfjs";
import { relaxation } from "../../solvers/relaxation.ts";
import { interpolationNodes, interpolationTaps } from "../../solvers/interpolation.ts";
import type { StencilSetting } from "../../solvers/solver_setting.ts";
import { range } from "../../support/arrays.ts";
import { discretise } from "../../systems/discretise.ts";
import { haloOf } from "../../systems/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import { fourierImage, regridder } from "./axis_matrix.ts";
import { deviceTendency } from "./device_tendency.ts";
import { iterate } from "./iterate.ts";
import type { Field } from "./layout.ts";
import type { Resident } from "./resident.ts";
import type { Scheme } from "./scheme.ts";

/** RK4, or Crank-Nicolson by way of it, with the stencils and the interpolation of the CPU solver. */
export function stencilScheme(
  constants: Resident,
  system: System,
  setting: StencilSetting,
  dt: number,
): Scheme {
  const { dims } = system, { points, discretisation } = setting;
  const equation = discretise(system, discretisation, points), tendency = deviceTendency(constants, equation);
  const lagrange = (from: number, to: number) =>
    regridder(constants, dims, [from, to], lagrangeImage(from, to, interpolationNodes(discretisation)));
  const toOwnGrid = points > system.points
    ? regridder(constants, dims, [system.points, points], fourierImage(system.points, points))
    : lagrange(system.points, points);
  const toSystemGrid = lagrange(points, system.points);
  const step = setting.scheme === "rk4"
    ? rungeKutta(constants, dt).bind(null, tendency)
    : crankNicolson(constants, tendency, dt, relaxation(system, equation, dt));
  return {
    load: (initial) => [toOwnGrid(initial)],
    step: ([u]) => [step(u as Field)],
    emit: ([u]) => toSystemGrid(u as Field),
    values: Math.max(equation.length, equation.flat().length) * (points + 2 * haloOf(equation)) ** dims,
  };
}

function lagrangeImage(from: number, to: number, nodes: number): (point: number) => Float32Array {
  const taps = range(to).flatMap((target) =>
    interpolationTaps(target, from, to, nodes).map((tap) => ({ ...tap, target }))
  );
  const bySource = Map.groupBy(taps, ({ index }) => (index + from) % from);
  return (point) => {
    const image = new Float32Array(to);
    for (const { target, weight } of bySource.get(point) ?? []) image[target] += weight;
    return image;
  };
}

function rungeKutta(constants: Resident, h: number): (slope: (u: Field) => Field, u: Field) => Field {
  const [half, whole, sixth] = [h / 2, h, h / 6].map((value) => constants.add(tf.scalar(value)));
  return (slope, u) => {
    const from = (rate: Field, length: tf.Tensor) => tf.add<Field>(u, tf.mul(rate, length));
    const a = slope(u), b = slope(from(a, half)), c = slope(from(b, half)), d = slope(from(c, whole));
    const middle = tf.add<Field>(b, c);
    return from(tf.addN([a, middle, middle, d]), sixth);
  };
}

function crankNicolson(
  constants: Resident,
  tendency: (u: Field) => Field,
  dt: number,
  { step, steps }: { step: number; steps: number },
): (u: Field) => Field {
  const relax = rungeKutta(constants, step), half = constants.add(tf.scalar(dt / 2));
  return (u) => {
    const known = tf.add(u, tf.mul(tendency(u), half));
    return iterate(u, steps, (v) => relax((w) => tf.add(tf.sub(known, w), tf.mul(tendency(w), half)), v));
  };
}
