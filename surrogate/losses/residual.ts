import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { at, type Index } from "../../runtime/kernels/affine_index.ts";
import type { Builder } from "../../runtime/kernels/builder.ts";
import { padKernel } from "../../runtime/kernels/halo.ts";
import { planeOf, point } from "../../runtime/kernels/tiling.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import { type DiscreteEquation, discretise } from "../../systems/stencils/discretise.ts";
import { haloOf, StencilCode } from "../../systems/stencils/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import type { CpuLoss, CpuLossSite, Loss } from "./loss.ts";

/**
 * The Crank-Nicolson residual, where F is the equation's du/dt by the given stencils. It needs no solver.
 *
 *     r = u¹ − u⁰ − Δt/2 · (F(u⁰) + F(u¹))
 */
export function residualLoss(system: System, discretisation: Discretisation): Loss {
  const equation = discretise(system, discretisation);
  return {
    name: "residual",
    takesTargets: false,
    cpu: (site) => residualKernels(equation, site),
    tensorflow({ tf, tendencyOf }) {
      const tendency = tendencyOf(equation);
      return (u, { dt }) => {
        const F = u.map(tendency);
        return u.slice(1).map((_, n) =>
          tf.sub<Field>(tf.sub(u[n + 1], u[n]), tf.mul(tf.add(F[n + 1], F[n]), dt / 2))
        );
      };
    },
  };
}

function residualKernels(equation: DiscreteEquation, { program, tiling, state, dt }: CpuLossSite): CpuLoss {
  const halo = haloOf(equation, true);
  const plain = planeOf(tiling, state.points);
  const padded = planeOf(tiling, state.points, halo);
  const paddedState = state.channels * padded.size;
  const pad = padKernel(program, { tiling, from: plain, to: padded });

  /** Visits each point, with its offset in a state that has a halo, and each field's offset in one that has none. */
  const eachPoint = (k: Builder, visit: (inPadded: Index, inPlain: Index[]) => void): void =>
    k.loop(
      plain.height,
      (y) =>
        k.loop(plain.width, (x) =>
          visit(
            at([y, padded.row], [x, k.lanes]),
            equation.map((_, field) => point(plain, 0, field, y, x)),
          )),
    );

  const residual = program.kernel(
    { states: "address", misfit: "address", mask: "address", dt: "address" },
    (k, { states, misfit, mask, dt }) => {
      const halfDt = k.mul(k.constant(0.5), k.splat(dt));
      eachPoint(k, (inPadded, inPlain) => {
        const old = new StencilCode(k, equation, padded, at(states, inPadded));
        const next = new StencilCode(k, equation, padded, at(states, paddedState, inPadded));
        inPlain.forEach((offset, field) => {
          const change = k.mul(halfDt, k.add(old.tendency(field), next.tendency(field)));
          const r = k.sub(k.sub(next.value(field), old.value(field)), change);
          k.store(at(misfit, offset), k.gate(k.load(mask), r));
        });
      });
    },
  );

  // With g the gradient of r, a state's gradient grows by ±g − Δt/2 · F′(u)ᵀ g. The sign is + for u¹ and − for u⁰.
  const oldSign = program.table([-1]);
  const nextSign = program.table([1]);
  const adjoint = program.kernel({
    u: "address",
    g: "address",
    gradient: "address",
    sign: "address",
    dt: "address",
  }, (k, { u, g, gradient, sign, dt }) => {
    const plusOrMinus = k.splat(sign);
    const halfDt = k.mul(k.constant(0.5), k.splat(dt));
    eachPoint(k, (inPadded, inPlain) => {
      const stencils = new StencilCode(k, equation, padded, at(u, inPadded));
      inPlain.forEach((offset, field) => {
        const target = at(gradient, offset);
        const direct = k.fma(
          plusOrMinus,
          k.load(point(padded, at(g, inPadded), field, 0, 0)),
          k.load(target),
        );
        k.store(target, k.sub(direct, k.mul(halfDt, stencils.adjoint(field, at(g, inPadded)))));
      });
    });
  });

  return {
    halo,
    // The scratch space holds u⁰ and then u¹, each with its halo.
    scratchSize: 2 * paddedState,
    forward: ({ old, next, misfit, mask, scratch }) => [
      pad({ source: old, target: scratch, channels: state.channels }),
      pad({ source: next, target: scratch + paddedState, channels: state.channels }),
      residual({ states: scratch, misfit, mask, dt }),
    ],
    backward: ({ misfitGradient: g, oldGradient, nextGradient, scratch }) => [
      adjoint({ u: scratch + paddedState, g, gradient: nextGradient, sign: nextSign, dt }),
      ...oldGradient === undefined
        ? []
        : [adjoint({ u: scratch, g, gradient: oldGradient, sign: oldSign, dt })],
    ],
  };
}
