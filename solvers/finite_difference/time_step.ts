// One time step of each finite-difference scheme, as formulas for a single point.
import { type Call, repeat } from "../../runtime/kernels/calls.ts";
import type { Builder, Vector } from "../../runtime/kernels/builder.ts";
import type { Relaxation } from "./relaxation.ts";
import type { Tableau } from "./stencil_schemes.ts";
import { type PointValues, stateLength, type StencilGrid, sweepKernel } from "./sweep.ts";

/** A scheme whose kernels are written. */
export interface TimeStep {
  /** How many states it needs at `scratch`. */
  scratchStates: number;
  /** The calls that move `state` on by `dt`, in place. */
  calls(addresses: { state: number; scratch: number }, dt: number): Call[];
}

/** The right-hand side F that a Runge-Kutta scheme follows, which may depend on one number of its own. */
interface Slope {
  of(k: Builder, values: PointValues, parameter: Vector): Vector;
  parameter: number;
}

const TENDENCY: Slope = { of: (_, { tendency }) => tendency, parameter: 0 };

export function rungeKuttaStep(grid: StencilGrid, { nodes, weights }: Tableau, slope = TENDENCY): TimeStep {
  // yᵢ = u + nodes[i]·h·kᵢ
  const innerStage = sweepKernel(grid, (k, values) => {
    const [nodeTimesH, parameter] = values.factors;
    return k.fma(nodeTimesH, slope.of(k, values, parameter), values.start);
  });

  // u + Σ weights[i]·h·kᵢ. No slope but the last is stored, since h·kᵢ = (yᵢ − u)/nodes[i].
  const lastStage = sweepKernel(grid, (k, values) => {
    const [weightTimesH, parameter] = values.factors;
    const u = values.start;
    const lastSlope = slope.of(k, values, parameter);
    if (weights.at(-1) === 1) return k.fma(weightTimesH, lastSlope, u);
    let change = k.mul(weightTimesH, lastSlope);
    nodes.forEach((node, i) => {
      if (weights[i] === 0) return;
      const y = i === nodes.length - 1 ? values.source : values.scratch(i);
      change = k.fma(k.constant(weights[i] / node), k.sub(y, u), change);
    });
    return k.add(u, change);
  });

  const factorTables = new Map<number, number[]>();
  return {
    scratchStates: nodes.length,
    calls({ state, scratch }, h) {
      if (!factorTables.has(h)) {
        const shares = [...nodes, weights.at(-1)!];
        factorTables.set(h, shares.map((share) => grid.program.table([share * h, slope.parameter])));
      }
      const states = [state, ...nodes.map((_, i) => scratch + i * stateLength(grid)), state];
      return factorTables.get(h)!.map((factors, i) => {
        const stage = i < nodes.length ? innerStage : lastStage;
        return stage({ source: states[i], target: states[i + 1], start: state, scratch, factors });
      });
    },
  };
}

/** Solves v = b + Δt/2·F(v) with b = u + Δt/2·F(u), for the one Δt that `relaxation` was worked out for. */
export function crankNicolsonStep(
  grid: StencilGrid,
  tableau: Tableau,
  dt: number,
  relaxation: Relaxation,
): TimeStep {
  const bIndex = tableau.nodes.length;
  // b = u + Δt/2·F(u)
  const explicitHalf = sweepKernel(
    grid,
    (k, { start, tendency, factors: [halfDt] }) => k.fma(halfDt, tendency, start),
  );
  // v′ = b + Δt/2·F(v) − v
  const relax = rungeKuttaStep(grid, tableau, {
    of: (k, { source, tendency, scratch }, halfDt) => k.fma(halfDt, tendency, k.sub(scratch(bIndex), source)),
    parameter: dt / 2,
  });
  const factors = grid.program.table([dt / 2, 0]);
  return {
    scratchStates: bIndex + 1,
    calls: ({ state, scratch }) => [
      explicitHalf({
        source: state,
        target: scratch + bIndex * stateLength(grid),
        start: state,
        scratch,
        factors,
      }),
      repeat(grid.program.callList(relax.calls({ state, scratch }, relaxation.step)), relaxation.steps),
    ],
  };
}
