import type { Field } from "../../runtime/devices/tfjs/layout.ts";
import { at, type Index } from "../../runtime/kernels/affine_index.ts";
import type { Builder } from "../../runtime/kernels/builder.ts";
import type { Argument, Call } from "../../runtime/kernels/calls.ts";
import { planeOf, point } from "../../runtime/kernels/tiling.ts";
import type { Discretisation } from "../../systems/stencils/discretisation.ts";
import { type DiscreteEquation, discretise } from "../../systems/stencils/discretise.ts";
import { haloOf, StencilCode } from "../../systems/stencils/stencil_code.ts";
import type { System } from "../../systems/system.ts";
import { auxiliaryKernels } from "./auxiliary_kernels.ts";
import type { CpuLoss, CpuLossSite, Loss } from "./loss.ts";
import { webgpuResidual } from "./residual_webgpu.ts";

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
    cpu: (site) => residualKernels(system, equation, site),
    webgpu: (site) => webgpuResidual(system, equation, site),
    tensorflow({ tf, tendencyOf }) {
      const tendency = tendencyOf(system, equation);
      return (u, { dt }) => {
        const F = u.map(tendency);
        return u.slice(1).map((_, n) =>
          tf.sub<Field>(tf.sub(u[n + 1], u[n]), tf.mul(tf.add(F[n + 1], F[n]), dt / 2))
        );
      };
    },
  };
}

function residualKernels(
  system: System,
  equation: DiscreteEquation,
  { program, tiling, state, dt }: CpuLossSite,
): CpuLoss {
  const halo = haloOf(equation, true);
  const plain = planeOf(tiling, state.points);
  const padded = planeOf(tiling, state.points, halo);
  const paddedState = (state.channels + system.auxiliary.length) * padded.size;
  const auxiliary = auxiliaryKernels(system, { program, tiling }, padded);
  const derivedFields = system.auxiliary.flatMap(({ kind }, i) =>
    kind === "derived" ? [state.channels + i] : []
  );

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
    ofDerived: "address",
    sign: "address",
    dt: "address",
  }, (k, { u, g, gradient, ofDerived, sign, dt }) => {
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
      derivedFields.forEach((field, i) => {
        const throughStencils = k.mul(halfDt, stencils.adjoint(field, at(g, inPadded)));
        k.store(at(ofDerived, i * plain.size, inPlain[0]), k.sub(k.constant(0), throughStencils));
      });
    });
  });

  // The scratch space holds u⁰ and u¹ as the stencils read them, then the derived fields' gradients, and then a spare part.
  const ofDerivedAt = 2 * paddedState;
  const spareAt = ofDerivedAt + derivedFields.length * plain.size;
  return {
    halo,
    scratchSize: spareAt + auxiliary.scratchSize,
    forward: ({ old, next, misfit, mask, scratch }) => [
      ...auxiliary.extend({ state: old, target: scratch, scratch: scratch + spareAt }),
      ...auxiliary.extend({ state: next, target: scratch + paddedState, scratch: scratch + spareAt }),
      residual({ states: scratch, misfit, mask, dt }),
    ],
    backward({ misfitGradient: g, oldGradient, nextGradient, scratch }) {
      const ofDerived = scratch + ofDerivedAt;
      const addTo = (gradient: Argument, u: number, sign: number): Call[] => [
        adjoint({ u, g, gradient, ofDerived, sign, dt }),
        ...auxiliary.carryBack({ gradientsOfDerived: ofDerived, gradient, scratch: scratch + spareAt }),
      ];
      const ofOld = oldGradient === undefined ? [] : addTo(oldGradient, scratch, oldSign);
      return [...addTo(nextGradient, scratch + paddedState, nextSign), ...ofOld];
    },
  };
}
