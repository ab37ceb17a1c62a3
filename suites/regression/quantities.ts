export interface QuantityRule {
  title: string;
  /** Empty for a pure number. */
  unit: string;
  largerIsBetter?: true;
  /** Neither direction is better: it must stay as it is. */
  answer?: true;
  /** Added to both sides of a ratio, so that rounding noise near zero is no change. */
  floor: number;
  /** The least ratio that counts as a change: for a solver, and for a network, which retraining moves more. */
  least: [fixed: number, trained: number];
}

const ERROR = { unit: "", floor: 1e-10, least: [1.05, 1.2] } satisfies Partial<QuantityRule>;
const SPECTRUM = { unit: "", floor: 0.005, least: [1.25, 1.5] } satisfies Partial<QuantityRule>;
const COUNT = { unit: "cases", floor: 1, least: [1, 1] } satisfies Partial<QuantityRule>;
const TIME = { unit: "s", floor: 0, least: [1.1, 1.1] } satisfies Partial<QuantityRule>;

const RULES = {
  mse: { title: "MSE", ...ERROR },
  ese: { title: "ESE", ...ERROR },
  crps: { title: "CRPS", ...ERROR },
  validTime: { title: "valid time", unit: "", largerIsBetter: true, floor: 1e-3, least: [1.02, 1.05] },
  spectrumError: { title: "spectrum error", ...SPECTRUM },
  longSpectrumError: { title: "spectrum error in the long run", ...SPECTRUM },
  coverageGap: { title: "distance of coverage from 95%", unit: "", floor: 0.05, least: [1.5, 1.5] },
  residual: { title: "final residual", ...ERROR, least: [1.25, 1.25] },
  ownError: { title: "MSE against a finer solver", unit: "", floor: 1e-16, least: [2, 2] },
  diverged: { title: "diverged cases", ...COUNT },
  longDiverged: { title: "diverged cases in the long run", ...COUNT },
  divergedDraws: { title: "diverged draws", ...COUNT, unit: "draws" },
  single: { title: "time for one case", ...TIME },
  batch: { title: "time per case in a batch", ...TIME },
  update: { title: "time for one update", ...TIME },
  // Two float32 programs agree on a loss to about 1e-6. A ReLU that flips moves a gradient by up to 3e-3.
  loss: { title: "loss at fixed weights", unit: "", floor: 0, least: [1.001, 1.001], answer: true },
  gradient: { title: "gradient at fixed weights", unit: "", floor: 0, least: [1.01, 1.01], answer: true },
  motion: { title: "distance from its first frame", unit: "", floor: 0, least: [1.001, 1.001], answer: true },
  tendency: {
    title: "du/dt at a fixed state",
    unit: "",
    floor: 0,
    least: [1 + 1e-10, 1 + 1e-10],
    answer: true,
  },
} satisfies Record<string, QuantityRule>;

/** These names are stored in history files. */
export type Quantity = keyof typeof RULES;

/** Everything that is judged, and how. */
export const QUANTITIES: Record<Quantity, QuantityRule> = RULES;
