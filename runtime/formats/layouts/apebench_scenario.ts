// An APEBench scenario's settings, as the parameters of our systems.
import type { Inquiry } from "../read_options.ts";
import type { Convention } from "./conventions.ts";

/** The feed and kill rates of each named pattern of Gray-Scott. */
const PATTERNS = new Map([
  ["alpha", [0.008, 0.046]],
  ["beta", [0.02, 0.046]],
  ["gamma", [0.024, 0.056]],
  ["delta", [0.028, 0.056]],
  ["epsilon", [0.02, 0.056]],
  ["zeta", [0.024, 0.06]],
  ["eta", [0.036, 0.063]],
  ["theta", [0.04, 0.06]],
  ["iota", [0.05, 0.0605]],
  ["kappa", [0.052, 0.063]],
  ["lambda", [0.036, 0.0655]],
  ["mu", [0.044, 0.066]],
]);

/**
 * A physical scenario states its length and Δt. The other two kinds have no units, so Δt is 1. A normalised
 * one has length 1. In a difficulty scenario the spacing is 1, and a coefficient of order j is γⱼ / (2ʲ⁻¹ D).
 */
export function scenarioFacts(
  info: Record<string, unknown>,
  dims: number,
  points: number,
  inquiry: Inquiry,
): Pick<Convention, "parameters" | "convection" | "negatesVorticity"> {
  const listed = (key: string) => Array.isArray(info[key]) ? info[key].map(Number) : undefined;
  const difficulties = listed("gammas");
  const hasUnits = !difficulties && !listed("alphas");
  const length = hasUnits ? info.domain_extent : difficulties ? points : 1;
  const linear = difficulties?.map((gamma, j) => gamma / (2 ** (j - 1) * dims)) ?? listed("alphas") ??
    listed("a_coefs");

  // APEBench writes the convection on the right-hand side, with its sign.
  const convection = difficulties
    ? -Number(info.convection_delta) / dims
    : -Number(info.convection_beta ?? info.convection_coef);
  const isBurgers = convection > 0 && linear?.every((coefficient, j) => (coefficient !== 0) === (j === 2));
  if (dims > 1 && info.conservative === true) {
    inquiry.warnings.push(`its scenario has the convection ∇·(u⊗u)/2, which is not u·∇u in ${dims}D`);
  }

  // Only its two Navier-Stokes scenarios have a `diffusivity`. They solve Δψ = ω, where the usual is Δψ = −ω.
  const isFlow = "diffusivity" in info && inquiry.expected.vorticity !== undefined;
  if (isFlow) inquiry.notes.push("changed the sign, since APEBench stores minus the vorticity");
  const mode = Number(info.injection_mode ?? 0);
  // Its solver, exponax 0.1, applies the drag once for each axis.
  const drag = -dims * Number(info.drag ?? 0) || 0;
  const flow = { drag, mode, forcing: -mode * Number(info.injection_scale ?? 0) };

  const [feed, kill] = PATTERNS.get(String(info.pattern_type)) ?? [info.feed_rate, info.kill_rate];
  const grayScott = { f: feed, k: kill, Du: info.diffusivity_1, Dv: info.diffusivity_2 };
  const swiftHohenberg = { r: info.reactivity, g: listed("polynomial_coefficients")?.[2] };
  return {
    parameters: {
      length,
      lengthY: length,
      dt: hasUnits ? info.dt : 1,
      nu: linear?.[2] ?? info.diffusivity,
      ...isFlow && flow,
      ...grayScott,
      ...swiftHohenberg,
    },
    convection: isBurgers ? convection : undefined,
    negatesVorticity: isFlow,
  };
}
