// The objectives of losses/objective.ts. Each is a sum over the cases, which is why a batch can be taken in parts.
import type { CaseValues, GpuArray } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { sumsOf } from "../../../runtime/devices/webgpu/tasks/sums.ts";
import { forEachOf, type Launch } from "../../../runtime/devices/webgpu/tasks/task.ts";
import { float } from "../../../runtime/devices/webgpu/wgsl.ts";
import { range } from "../../../runtime/support/arrays.ts";
import { rowsOf } from "../../../systems/grid.ts";
import { triangleWeights } from "../../../systems/stencils/stencil.ts";
import type { Objective } from "../../losses/objective.ts";
import type { WebgpuResources } from "../../operations/webgpu_interface.ts";
import type { TrainerSpec } from "../engine.ts";
import { scalar } from "./message.ts";

/** Keeps the gradient of a square root finite where the misfit is zero. */
const TINY = 1e-30;

export interface ObjectiveSite extends WebgpuResources {
  misfit: CaseValues;
  misfitGradient: CaseValues;
  /** For each case of the batch, its share of the objective and its Σr², summed over the steps. */
  caseLosses: GpuArray;
  /** As WGSL: the part's first case in the batch, and ln β. */
  firstCase: string;
  logBeta: string;
}

/** Adds one step to `caseLosses`, and writes the gradient by the misfit. The optimiser adds the terms of `posterior`. */
export function objectiveLaunches(kind: Objective["kind"], spec: TrainerSpec, site: ObjectiveSite): Launch[] {
  const { cases, misfit, misfitGradient, caseLosses, firstCase, logBeta, scratch } = site;
  const gain = kind === "rms" && spec.longWaves?.gain;
  const { launches, smoothed } = gain ? smoothing(spec, site) : { launches: [], smoothed: misfit };
  const overBatch = float(1 / (spec.batch * misfit.length));
  const rms = `sqrt(total.x * ${float(1 / misfit.length)} + ${float(TINY)})`;
  // With e = r + gain · K r, the total is Σ r·e and Σ r². The gradient is a factor times e.
  const { share, factor } = {
    "mean-square": { share: `total.x * ${overBatch}`, factor: `2.0 * ${overBatch}` },
    rms: { share: `${rms} * ${float(1 / spec.batch)}`, factor: `${overBatch} / ${rms}` },
    posterior: { share: "0.0", factor: `exp(${logBeta}) * ${scalar("likelihoodWeight")}` },
  }[kind];
  const atTerm = `
    let r = ${misfit.at("which", "i")};
    let e = r${gain ? ` + ${float(gain)} * ${smoothed.at("which", "i")}` : ""};`;
  return [
    ...launches,
    ...sumsOf({
      sums: cases,
      terms: misfit.length,
      term: `${atTerm} total += vec4f(r * e, r * r, 0.0, 0.0);`,
      finish: `
        ${caseLosses.at(`2u * (${firstCase} + which)`)} += ${share};
        ${caseLosses.at(`2u * (${firstCase} + which) + 1u`)} += total.y;`,
      spread: `${atTerm} ${misfitGradient.at("which", "i")} = e * (${factor});`,
    }, scratch),
  ];
}

/** K r, one axis at a time. */
function smoothing(
  { network, longWaves }: TrainerSpec,
  { cases, misfit, table, scratch }: ObjectiveSite,
): { launches: Launch[]; smoothed: CaseValues } {
  const { reach } = longWaves!;
  const weights = table("long waves", () => triangleWeights(reach));
  const axes = [{ period: network.points, stride: 1 }, { period: rowsOf(network), stride: network.points }];
  const values = [misfit, ...range(network.dims).map(() => scratch(cases * misfit.length).byCase(cases))];
  const launches = axes.slice(0, network.dims).map(({ period, stride }, axis) => [
    forEachOf(
      { n: cases, j: misfit.length },
      `
      let own = j / ${stride}u % ${period}u;
      var total = 0.0;
      for (var tap = 0u; tap < ${weights.length}u; tap++) {
        let other = (own + tap + ${reach * period - reach}u) % ${period}u;
        total += ${weights.at("tap")} * ${values[axis].at("n", `j - own * ${stride}u + other * ${stride}u`)};
      }
      ${values[axis + 1].at("n", "j")} = total;`,
    ),
  ]);
  return { launches, smoothed: values.at(-1)! };
}
