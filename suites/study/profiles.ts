import type { ProfileName } from "../../surrogate/training/recipe.ts";
import { stateSize, type System } from "../../systems/system.ts";
import type { Sizes } from "../results/results.ts";

/** One number, or one each for a state of up to 128 values, of up to 2048, and of more. */
type Size = number | [number, number, number];

type Profile = Record<Exclude<keyof Sizes, "ladder">, Size> & Pick<Sizes, "ladder">;

/** How many times as many cases the larger selection set has. */
export const MORE_SELECTION = 4;

const FULL: Profile = {
  cases: 200,
  steps: Infinity,
  stabilitySteps: Infinity,
  selectionCases: [128, 64, 16],
  batch: [64, 32, 16],
  draws: 30,
  ensembleCases: 200,
  calibrationCases: [64, 64, 16],
  refinedCases: [16, 4, 2],
  ladder: "wide",
  samples: 15,
  sampleSeconds: 0.1,
};

/** Steps are caps on the system's own. Equal counts of cases share compiled kernels. */
const PROFILES: Record<ProfileName, Profile> = {
  smoke: {
    cases: 2,
    steps: [100, 20, 4],
    stabilitySteps: 200,
    selectionCases: 2,
    batch: 2,
    draws: 3,
    ensembleCases: 2,
    calibrationCases: 2,
    refinedCases: 2,
    ladder: "least",
    samples: 10,
    sampleSeconds: 0.005,
  },
  quick: {
    cases: [64, 32, 8],
    steps: Infinity,
    stabilitySteps: Infinity,
    selectionCases: [64, 16, 8],
    batch: [32, 16, 8],
    draws: [16, 8, 6],
    ensembleCases: [32, 16, 2],
    calibrationCases: [32, 16, 4],
    refinedCases: [4, 1, 1],
    ladder: "usual",
    samples: 11,
    sampleSeconds: 0.04,
  },
  full: FULL,
  paper: FULL,
};

export function sizesFor(system: System, profileName: ProfileName): Sizes {
  const { ladder, ...table } = PROFILES[profileName];
  const column = [128, 2048].filter((limit) => stateSize(system) > limit).length;
  const sizes = Object.fromEntries(
    Object.entries(table).map(([name, size]) => [name, typeof size === "number" ? size : size[column]]),
  ) as Omit<Sizes, "ladder">;
  return {
    ...sizes,
    ladder,
    steps: system.steps ?? Math.min(sizes.steps, system.testSteps),
    stabilitySteps: Math.min(sizes.stabilitySteps, system.stabilitySteps ?? 0),
  };
}

/** The length of the run that is timed, and of the test cases' truth. */
export function longestRun({ steps, stabilitySteps }: Sizes): number {
  return Math.max(steps, stabilitySteps);
}
