import type { Discretisation } from "../stencils/discretisation.ts";

/**
 * Errors in long waves pile up over a rollout, while short ones die away. So a case's RMS residual is taken as
 * √mean(r · (r + gain · K r)), where K applies `triangleWeights(reach)` along each axis.
 */
export interface LongWaves {
  reach: number;
  gain: number;
}

/** The numbers of the `tuned` recipe that depend on the system. */
export interface TunedSchedule {
  discretisation: Discretisation;
  longWaves?: LongWaves;
  /** Optimiser steps in the `quick` and the `full` profile. */
  updates: { quick: number; full: number };
  batch: number;
  /** Steps between updates. */
  unroll: number;
  rate: number;
  /** s in u¹ = u⁰ + s·net(window). */
  scale: number;
  /** Live windows. */
  pool: number;
  /** A window restarts after this many steps. */
  horizon: number;
  /** The constant learning rate of the SWAG phase. */
  swagRate: number;
}

/** The numbers of the `paper` recipe that depend on the system. */
export interface PaperSchedule {
  discretisation: Discretisation;
  states: number;
  batch: number;
  epochs: number;
  rateDecay: number;
  /** Steps unrolled grow evenly from `first` to `last` over `epochs`; with `least`, that is a random draw's cap. */
  horizon: { first: number; last: number; epochs: number; least?: number };
  /** The least and the most steps between updates. */
  unroll: [number, number];
  /** Whether a random leading part of each rollout runs without a loss. */
  skipsLead: boolean;
  /** The loss's Δt starts at Δt / `divisor`, and grows geometrically over `epochs`. */
  dtRamp: { divisor: number; epochs: number };
  swag: { rate: number; betaRate: number; snapshots: number; rank: number };
}
