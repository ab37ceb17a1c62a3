// Exponential schemes for u′ = L u + N(u), as data. They treat the linear terms L exactly, so only the nonlinear
// terms N limit the step h. A steady forcing counts as a part of N, and comes out exact too.
// The CPU and GPU engines both run these formulas, by way of step_plan.ts.
import type { SchemeFacts } from "../solver_setting.ts";

/** c₀·φ₀(z) + h·(c₁·φ₁(z) + c₂·φ₂(z) + c₃·φ₃(z)), where z is hL for a `whole` step and hL/2 for `half` of one. */
export interface Weight {
  span: "whole" | "half";
  coefficients: number[];
}

const EXP: Weight = { span: "whole", coefficients: [1] };
const HALF_EXP: Weight = { span: "half", coefficients: [1] };
/** `phi(1, -3, 4)` is h·(φ₁ − 3φ₂ + 4φ₃). */
const phi = (...from1: number[]): Weight => ({ span: "whole", coefficients: [0, ...from1] });
const halfPhi = (...from1: number[]): Weight => ({ span: "half", coefficients: [0, ...from1] });

/** `u` is the solution, and the others are stages on the way to its next value. */
export type StateName = "u" | "a" | "b" | "c";
/** `Na` is N(a). `N1` and `N2` are N(u) of one and two steps ago. */
export type NonlinearName = `N${StateName}` | "N1" | "N2";
export type Variable = StateName | NonlinearName;

/** Lines that are worked out in order. `a: { u: X, Nu: Y }` reads a = X·u + Y·N(u). */
export type Formula =
  & { [Target in StateName]?: { [Source in Variable]?: Weight } }
  & { [Target in "N1" | "N2"]?: { [Source in NonlinearName]?: number } };

/** Cox and Matthews (2002). */
const ETDRK4: Formula = {
  a: { u: HALF_EXP, Nu: halfPhi(1 / 2) },
  b: { u: HALF_EXP, Na: halfPhi(1 / 2) },
  c: { a: HALF_EXP, Nu: halfPhi(-1 / 2), Nb: halfPhi(1) },
  u: { u: EXP, Nu: phi(1, -3, 4), Na: phi(0, 2, -4), Nb: phi(0, 2, -4), Nc: phi(0, -1, 4) },
};

/** Krogstad (2005). Its stages are more accurate than ETDRK4's where L is stiff, for the same transforms. */
const KROGSTAD: Formula = {
  a: { u: HALF_EXP, Nu: halfPhi(1 / 2) },
  b: { u: HALF_EXP, Nu: halfPhi(1 / 2, -1), Na: halfPhi(0, 1) },
  c: { u: EXP, Nu: phi(1, -2), Nb: phi(0, 2) },
  u: ETDRK4.u,
};

/** Adams-Bashforth: N follows the parabola through its last three values. */
const ETDAB3: Formula = {
  u: { u: EXP, Nu: phi(1, 3 / 2, 1), N1: phi(0, -2, -2), N2: phi(0, 1 / 2, 1) },
  N2: { N1: 1 },
  N1: { Nu: 1 },
};

/**
 * A multistep scheme has no past at first, and a dissipative equation cannot be run backwards. So b and c look one
 * and two steps ahead at second order, and the parabola through N(u), N(b) and N(c) is continued into the past.
 */
const EXTRAPOLATED_PAST: Formula = {
  a: { u: EXP, Nu: phi(1) },
  b: { u: EXP, Nu: phi(1, -1), Na: phi(0, 1) },
  c: { b: EXP, Nu: phi(0, -1), Nb: phi(1, 1) },
  N1: { Nu: 3, Nb: -3, Nc: 1 },
  N2: { Nu: 6, Nb: -8, Nc: 3 },
};

export interface SpectralSchemeFacts extends SchemeFacts {
  /** Its longest stable step on the nonlinear terms, as a share of ETDRK4's. */
  stableShare: number;
  step: Formula;
  /** What is worked out once, from the initial state. */
  start?: Formula;
}

/** The schemes that work on Fourier modes, by the name that settings and `--scheme` use. */
export const SPECTRAL_SCHEMES = {
  etdrk4: { title: "ETDRK4", order: 4, evaluations: 4, stableShare: 1, step: ETDRK4 },
  krogstad: { title: "Krogstad", order: 4, evaluations: 4, stableShare: 1, step: KROGSTAD },
  etdab3: {
    title: "ETDAB3",
    order: 3,
    evaluations: 1,
    stableShare: 0.25,
    step: ETDAB3,
    start: EXTRAPOLATED_PAST,
  },
} satisfies Record<string, SpectralSchemeFacts>;

export type SpectralScheme = keyof typeof SPECTRAL_SCHEMES;

/** What only a spectral setting can choose. A missing key means what it did before the key existed. */
export interface SpectralOptions {
  scheme: SpectralScheme;
  /** Damps the highest modes of the nonlinear terms, where most of the aliasing lands. */
  filter?: boolean;
  /** Keeps the top third of the modes out of the nonlinear terms, so that products of two fields do not alias. */
  dealias?: boolean;
}
