// A Runge-Kutta scheme or Crank-Nicolson, with the stencils and the interpolation of the CPU solver. A stage is one
// pass, in which an item is a point with all its fields.
import { float } from "../../runtime/devices/webgpu/wgsl.ts";
import { range } from "../../runtime/support/arrays.ts";
import { type FixedField, fixedValues } from "../../systems/auxiliary_fields.ts";
import { rowsOf } from "../../systems/grid.ts";
import { discretise } from "../../systems/stencils/discretise.ts";
import type { System } from "../../systems/system.ts";
import { interpolationNodes } from "../finite_difference/interpolation.ts";
import { relaxationOf } from "../finite_difference/relaxation.ts";
import { STENCIL_SCHEMES, type Tableau } from "../finite_difference/stencil_schemes.ts";
import type { StencilSetting } from "../solver_setting.ts";
import { type Accessors, type CaseMemory, type Pass, pointwise, type SchemePasses } from "./passes.ts";
import { interpolate, refine } from "./regrid.ts";
import { tendencyCode } from "./tendency_code.ts";

/** A pass over a state. `use` gives the statements for one value, from its place and its slope there. */
type SlopePass = (state: Accessors, use: (place: string, slope: string) => string) => Pass;

export function stencilPasses(
  memory: CaseMemory,
  system: System,
  setting: StencilSetting,
  dt: number,
): SchemePasses {
  const { points, discretisation } = setting;
  const grid = { points, rows: rowsOf(system, points) };
  const size = grid.rows * points;
  const planes = system.fields.length;
  const equation = discretise(system, discretisation, points);
  const fixed = system.auxiliary.map((field) =>
    memory.table(fixedValues(field as FixedField, system, points))
  );
  const newState = (name: string, carried = false) => memory.array(name, planes * size, { carried });
  const u = newState("u", true);

  const withTendency: SlopePass = (state, use) => {
    const fields = range(planes).map((field) => (point: string) => state.at(`${field * size}u + ${point}`));
    const { code, tendencies } = tendencyCode(equation, grid, [...fields, ...fixed]);
    const uses = tendencies.map((tendency, field) => `{ ${use(`${field * size}u + i`, tendency)} }`);
    return pointwise(size, [code, ...uses].join("\n"));
  };

  const systemGrid = { points: system.points, rows: rowsOf(system) };
  const inward = { planes, from: systemGrid, to: grid };
  const nodes = interpolationNodes(discretisation);
  const moves: Pick<SchemePasses, "load" | "emit"> = {
    load: (initial) =>
      points > system.points
        ? refine(memory, inward, initial, u.set)
        : interpolate(memory, inward, nodes, initial, u.set),
    emit: (frame) => interpolate(memory, { planes, from: grid, to: systemGrid }, nodes, u.at, frame),
  };
  const { tableau } = STENCIL_SCHEMES[setting.scheme];
  if (setting.scheme !== "crank-nicolson") {
    return { ...moves, step: rungeKutta(tableau, "order.step", u, newState, withTendency) };
  }

  // v = b + Δt/2·F(v) with b = u + Δt/2·F(u) is solved as the steady state of v′ = b + Δt/2·F(v) − v.
  const relaxation = relaxationOf(system, { ...setting, dt });
  const halfDt = float(dt / 2);
  const b = newState("b", true);
  const withMisfit: SlopePass = (v, use) =>
    withTendency(v, (place, F) => use(place, `(${b.at(place)} - ${v.at(place)} + ${halfDt} * ${F})`));
  return {
    ...moves,
    step: rungeKutta(tableau, float(relaxation.step), u, newState, withMisfit),
    implicit: {
      begin: [withTendency(u, (place, F) => b.set(place, `${u.at(place)} + ${halfDt} * ${F}`))],
      iterations: relaxation.steps,
    },
  };
}

/** Stages take turns in two arrays, since a stage's neighbours are still being read while the next is written. */
function rungeKutta(
  { nodes, weights }: Tableau,
  h: string,
  u: Accessors,
  newState: (name: string) => Accessors,
  withSlope: SlopePass,
): Pass[] {
  const stages = nodes.slice(0, 2).map(() => newState("stage"));
  const firstWeighted = weights.findIndex((weight) => weight !== 0);
  const sum = firstWeighted < nodes.length ? newState("sum") : undefined;
  return weights.map((weight, n) =>
    withSlope(n === 0 ? u : stages[(n - 1) % 2], (place, slope) => {
      const total = `${n > firstWeighted ? `${sum!.at(place)} + ` : ""}${float(weight)} * k`;
      if (n === nodes.length) {
        return `let k = ${slope}; ${u.set(place, `${u.at(place)} + ${h} * (${total})`)}`;
      }
      const stage = stages[n % 2].set(place, `${u.at(place)} + ${float(nodes[n])} * ${h} * k`);
      return `let k = ${slope}; ${stage} ${weight === 0 ? "" : sum!.set(place, total)}`;
    })
  );
}
