import type { CaseValues } from "../../runtime/devices/webgpu/tasks/arrays.ts";
import { forEachOf, type Launch, type Task } from "../../runtime/devices/webgpu/tasks/task.ts";
import { range } from "../../runtime/support/arrays.ts";
import { type DerivedField, fixedValues, symbolValues } from "../../systems/auxiliary_fields.ts";
import { gridShape, rowsOf } from "../../systems/grid.ts";
import type { DiscreteEquation } from "../../systems/stencils/discretise.ts";
import type { System } from "../../systems/system.ts";
import { webgpuMultiplyModes } from "../operations/multiplier_webgpu.ts";
import type { WebgpuLoss, WebgpuLossSite } from "./loss.ts";
import { type FieldLoader, StencilWgsl } from "./stencil_wgsl.ts";

/** One of a step's two states. */
interface End {
  name: "old" | "next";
  state: CaseValues;
  gradient?: CaseValues;
  /** A channel for each derived field, and one for its gradient. */
  derived: { field: DerivedField; index: number; values: CaseValues; gradient: CaseValues }[];
}

/** The residual of residual.ts and its adjoint. A thread takes all the fields at one point. */
export function webgpuResidual(system: System, equation: DiscreteEquation, site: WebgpuLossSite): WebgpuLoss {
  const { cases, dt, misfit, misfitGradient, table, scratch } = site;
  const grid = { rows: rowsOf(system), points: system.points };
  const size = grid.rows * grid.points;
  const fields = range(system.fields.length);
  const channel = (): CaseValues => scratch(cases * size).byCase(cases);
  const [old, next] = (["old", "next"] as const).map((name): End => ({
    name,
    state: site[name],
    gradient: site[`${name}Gradient`],
    derived: system.auxiliary.flatMap((field, i) =>
      field.kind === "derived"
        ? [{ field, index: fields.length + i, values: channel(), gradient: channel() }]
        : []
    ),
  }));

  const at = (values: CaseValues, field: number, point = "p"): string =>
    values.at("n", `${field * size}u + ${point}`);
  const loaderOf = ({ state, derived }: End): FieldLoader => (index, point) => {
    const field = system.auxiliary[index - fields.length];
    if (!field) return at(state, index, point);
    if (field.kind === "fixed") {
      return table(`fixed field ${field.name}`, () => fixedValues(field, system)).at(point);
    }
    return at(derived.find((own) => own.index === index)!.values, 0, point);
  };
  const atEachPoint = (write: (stencils: StencilWgsl) => string[]): Task => {
    const stencils = new StencilWgsl(equation, grid, table);
    const statements = write(stencils);
    return forEachOf(
      { n: cases, y: grid.rows, x: grid.points },
      `
      let p = y * ${grid.points}u + x;
      let half_dt = 0.5 * ${dt};
      ${stencils.code}
      ${statements.join("\n")}`,
    );
  };
  const multiply = (field: DerivedField, source: CaseValues, target: CaseValues, adds: boolean): Launch[] =>
    webgpuMultiplyModes(site, {
      name: `derived field ${field.name}`,
      symbol: () => symbolValues(field, system),
      sides: gridShape(system),
      source,
      target,
      adds,
    });

  const residual = atEachPoint((stencils) =>
    fields.map((field) => {
      const [before, after] = [old, next].map((end) => stencils.tendency(field, end.name, loaderOf(end)));
      return `${at(misfit, field)} = ${at(next.state, field)} - ${
        at(old.state, field)
      } - half_dt * (${before} + ${after});`;
    })
  );

  // With g the gradient of r, a state's gradient grows by ±g − Δt/2 · F′(u)ᵀ g. The sign is + for u¹ and − for u⁰.
  const learning = [next, old].filter(({ gradient }) => gradient);
  const adjoint = atEachPoint((stencils) =>
    learning.flatMap((end) => {
      const through = (field: number): string =>
        `half_dt * ${
          stencils.adjoint(field, end.name, loaderOf(end), (seed, point) => at(misfitGradient, seed, point))
        }`;
      const sign = end === next ? "" : "-";
      return [
        ...fields.map((field) =>
          `${at(end.gradient!, field)} += ${sign}${at(misfitGradient, field)} - ${through(field)};`
        ),
        ...end.derived.map(({ index, gradient }) => `${at(gradient, 0)} = -${through(index)};`),
      ];
    })
  );

  const sourceOf = (values: CaseValues, { source }: DerivedField): CaseValues =>
    values.slice(source * size, size);
  return {
    forward: [
      ...[old, next].flatMap(({ state, derived }) =>
        derived.flatMap(({ field, values }) => multiply(field, sourceOf(state, field), values, false))
      ),
      [residual],
    ],
    backward: [
      [adjoint],
      ...learning.flatMap((end) =>
        end.derived.flatMap(({ field, gradient }) =>
          multiply(field, gradient, sourceOf(end.gradient!, field), true)
        )
      ),
    ],
  };
}
