import type { FiniteOrNull } from "./results_scores.ts";

/** What the figures show of single cases. They are always the first test cases, never picked ones. */
export interface Examples {
  views: View[];
  profiles: Profile[];
}

/** One field of one case: over x and time in 1D, and over x and y at one time in 2D. */
export interface View {
  case: number;
  field: string;
  /** Null in 1D, where rows run from time 0 to `duration`. In 2D they run from y = 0 to the length along y. */
  time: number | null;
  duration: number;
  truth: Picture;
  /** For the network and the user's contenders. An error is absolute. */
  predictions: { contender: string; value: Picture; error: Picture }[];
  /** The variance includes the fitted scale. Only some views have draws. */
  ensemble: { mean: Picture; variance: Picture; error: Picture; draws: Picture[] } | null;
}

/** Values packed to a byte each, row by row, with x along a row. `unpackPicture` gives them back. */
export interface Picture {
  width: number;
  height: number;
  min: number;
  max: number;
  /** Base 64. */
  data: string;
}

/** One field along x at one time; in 2D, along the middle row. */
export interface Profile {
  case: number;
  field: string;
  time: number;
  y: number | null;
  x: number[];
  truth: FiniteOrNull[];
  predictions: { contender: string; value: FiniteOrNull[] }[];
  /** σ includes the fitted scale. */
  ensemble: { mean: FiniteOrNull[]; deviation: FiniteOrNull[] } | null;
}
