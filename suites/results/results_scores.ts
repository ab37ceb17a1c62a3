/** Null stands for a number that is not finite, such as a diverged case's error. */
export type FiniteOrNull = number | null;

/** A value with its 95% bootstrap interval. */
export interface Estimate {
  value: FiniteOrNull;
  low: FiniteOrNull;
  high: FiniteOrNull;
}

/** One score over cases. A diverged case ranks worst in the median, and leaves an error's mean null. */
export interface Summary {
  mean: FiniteOrNull;
  median: FiniteOrNull;
  meanInterval: [FiniteOrNull, FiniteOrNull];
  medianInterval: [FiniteOrNull, FiniteOrNull];
  /** In the order of the cases, for paired comparison. */
  perCase: FiniteOrNull[];
}

export interface Scores {
  cases: number;
  steps: number;
  diverged: number;
  divergedCases: number[];
  /** Each case's mean over time. */
  mse: Summary;
  ese: Summary;
  /** In the equation's time. */
  validTime: Summary;
  /** The rest is left out for the ladder's rungs. */
  spectrumError?: FiniteOrNull;
  /** In a chaotic system, how long the error stays as low as a valid frame's should be. It checks `validTime`. */
  lowErrorTime?: Summary;
  spectrum?: Spectrum;
  curves?: Curves;
  extra?: Record<ExtraScore, Summary>;
}

/** The scores that other suites quote. docs/scores.md states each convention. */
export type ExtraScore =
  | "nrmse"
  | "nrmseGeometric"
  | "h1"
  | "maxError"
  | "conservationError"
  | "fourierLow"
  | "fourierMid"
  | "fourierHigh"
  | "vrmse"
  | "correlationTime";

/** Energy by mode from 0 (by shell in 2D), averaged over time and cases. */
export interface Spectrum {
  /** 2π · mode / length. On a rectangle, the length is the longer side. */
  wavenumber: number[];
  truth: FiniteOrNull[];
  prediction: FiniteOrNull[];
  /** For a flow in vorticity form: each shell's share of the mean of |u|²/2. */
  kinetic?: { truth: FiniteOrNull[]; prediction: FiniteOrNull[] };
}

/** At up to 100 evenly spread frames. */
export interface Curves {
  time: number[];
  mse: Curve;
  ese: Curve;
  /** For a chaotic system or a flow. A frame that is not finite counts as 0. */
  correlation?: Curve;
}

export interface Curve {
  mean: Band;
  median: Band;
}

/** A line with its 95% bootstrap interval. */
export interface Band {
  value: FiniteOrNull[];
  low: FiniteOrNull[];
  high: FiniteOrNull[];
}

/** The long run, in which only divergence and the spectrum still mean anything. */
export interface Stability {
  cases: number;
  steps: number;
  diverged: number;
  divergedCases: number[];
  spectrumError: FiniteOrNull;
  spectrum: Spectrum;
}

/** How honest BAR-DenseED's σ is. */
export interface Uncertainty {
  draws: number;
  cases: number;
  /** Coverage, CRPS and `networkMae` are taken over these first steps. */
  steps: number;
  /** Trajectories, out of draws × cases, that diverged at any step of the test. */
  divergedDraws: number;
  /** The factor on σ, and how many separate cases it was fitted on. */
  scale: number;
  calibrationCases: number;
  raw: BandScores;
  scaled: BandScores;
  /** The deterministic network's mean absolute error on the same cases: the CRPS to beat. */
  networkMae: FiniteOrNull;
  /** Root mean squares over cases and space: σ before the scale, and the error of the predictive mean. */
  spread: { time: number[]; spread: FiniteOrNull[]; error: FiniteOrNull[] };
  /** Over the draws' own spectra, at the wavenumbers of the ensemble's `scores.spectrum`. */
  drawSpectrum: { mean: FiniteOrNull[]; deviation: FiniteOrNull[] };
}

export interface BandScores {
  /** The share of true values within ±1.96σ. Quote the mean. */
  coverage: Summary;
  crps: Summary;
  /** The share of true values within each central Gaussian interval. */
  calibration: { nominal: number[]; observed: FiniteOrNull[] };
}
