import type { SchemeFacts } from "../solver_setting.ts";

export interface SpectralSchemeFacts extends SchemeFacts {
  /** Its longest stable step on the nonlinear terms, as a share of ETDRK4's. */
  stableShare: number;
}

/** The schemes that work on Fourier modes, by the name that settings and `--scheme` use. */
export const SPECTRAL_SCHEMES = {
  etdrk4: { title: "ETDRK4", order: 4, evaluations: 4, stableShare: 1 },
} satisfies Record<string, SpectralSchemeFacts>;

export type SpectralScheme = keyof typeof SPECTRAL_SCHEMES;

/** What only a spectral setting can choose. A missing key means what it did before the key existed. */
export interface SpectralOptions {
  scheme: SpectralScheme;
  /** Damps the highest modes after every step. */
  filter?: boolean;
}
