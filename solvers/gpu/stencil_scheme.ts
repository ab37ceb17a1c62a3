import * as tf from "@tensorflow/tfjs";
import { iterate } from "../../runtime/devices/tfjs/iterate.ts";
import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import type { Resident } from "../../runtime/devices/tfjs/resident.ts";
import { range } from "../../runtime/support/arrays.ts";
import { deviceTendency } from "../../systems/stencils/device_tendency.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import { haloOf } from "../../systems/stencils/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import { interpolationNodes, interpolationTaps } from "../finite_difference/interpolation.ts";
import { relaxationOf } from "../finite_difference/relaxation.ts";
import type { StencilSetting } from "../solver_setting.ts";
import { fourierImage, regridder } from "./axis_matrix.ts";
import type { Scheme } from "./scheme.ts";

/** RK4, or Crank-Nicolson by way of it, with the stencils and the interpolation of the CPU solver. */
export function stencilScheme(
  constants: Resident,
  system: System,
  setting: StencilSetting,
  dt: number,
): Scheme {
  const { dims } = system;
  const { points, discretisation } = setting;
  const equation = discretise(system, discretisation, points);
  const tendency = deviceTendency(constants, equation);
  const lagrange = (from: number, to: number) =>
    regridder(constants, dims, [from, to], lagrangeImage(from, to, interpolationNodes(discretisation)));
  const toOwnGrid = points > system.points
    ? regridder(constants, dims, [system.points, points], fourierImage(system.points, points))
    : lagrange(system.points, points);
  const toSystemGrid = lagrange(points, system.points);
  const step = setting.scheme === "rk4"
    ? rungeKutta(constants, dt).bind(null, tendency)
    : crankNicolson(constants, tendency, dt, relaxationOf(system, { ...setting, dt }));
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
    const a = slope(u);
    const b = slope(from(a, half));
    const c = slope(from(b, half));
    const d = slope(from(c, whole));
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
  const relax = rungeKutta(constants, step);
  const half = constants.add(tf.scalar(dt / 2));
  return (u) => {
    const known = tf.add(u, tf.mul(tendency(u), half));
    return iterate(u, steps, (v) => relax((w) => tf.add(tf.sub(known, w), tf.mul(tendency(w), half)), v));
  };
}
