// The numbers of training on trajectories: our own recipe, which a network may change, and APEBench's.
import { InputError } from "../../runtime/support/errors.ts";
import type { LongWaves } from "../../systems/presets/schedules.ts";
import { stateSize, type System } from "../../systems/system.ts";
import { buildNetwork, type NetworkName, NETWORKS } from "../networks/catalogue.ts";
import type { Network } from "../networks/network.ts";
import type { NetworkKind } from "../networks/network_kind.ts";
import { type SwagSchedule, swagSchedule } from "../uncertainty/swag.ts";
import type { Optimizer } from "./optimizer.ts";
import type { ProfileName, Recipe, RecipeChoices } from "./recipe.ts";
import { optimizerFor } from "./soap.ts";

/** What a network may state of its own recipe, in the `onData` of its kind. */
export interface DataSchedule {
  updates: { quick: number; full: number };
  /** Steps from one frame to the next that a solver makes, if the user gives none. */
  examples: { quick: number; full: number };
  /** The RMS error allowed in those, as a share of how much the true frames vary. The `full` profile takes a third. */
  tolerance: number;
  batch: number;
  optimizer: Optimizer["kind"];
  beta1: number;
  beta2: number;
  /** How often in all SOAP's bases are turned, at most. */
  refreshes: number;
  /** The learning rate rises to `rate` over the share `warmUp` of the updates, and then falls to 0 along a cosine. */
  rate: number;
  warmUp: number;
  objective: "rms" | "mean-square";
  /** Stresses the errors that pile up over a rollout. Only `rms` with an increment for its head uses it. */
  longWaves: LongWaves | null;
  /** The most that the gradient's norm may be. Null is no limit. */
  clip: number | null;
  /** The last `unrolledShare` of the updates take `unroll` steps, and the others one. */
  unroll: number;
  unrolledShare: number;
  /** `auto` is an increment if a step changes the state little, and else the state. */
  head: "state" | "increment" | "auto";
  /** Whether the last kernel starts at a tenth of its usual size. */
  damped: boolean;
  /** The constant learning rate of the SWAG phase. With 0 there is none, and so no posterior. */
  swagRate: number;
}

export interface DataRecipe extends Omit<DataSchedule, "updates" | "examples" | "swagRate"> {
  name: "data" | "apebench";
  updates: number;
  /** How many trajectories, and the steps in each. */
  cases: number;
  horizon: number;
  swag: SwagSchedule | null;
  /** Only a residual has stencils. */
  discretisation?: undefined;
}

/** Unless the user asks for more, a solver makes no more values than fill a gigabyte. */
const MOST_VALUES = 2 ** 28;
const SMOKE = { shareOfUpdates: 1 / 40, examples: 256, steps: 20, tolerance: 3e-2 };

const APEBENCH_STEPS = 50;
const APEBENCH: DataSchedule = {
  updates: { quick: 10_000, full: 10_000 },
  examples: { quick: 2500, full: 2500 },
  tolerance: 1e-3,
  batch: 20,
  optimizer: "adam",
  beta1: 0.9,
  beta2: 0.999,
  refreshes: 0,
  rate: 1e-3,
  warmUp: 0.2,
  objective: "mean-square",
  longWaves: null,
  clip: null,
  unroll: 1,
  unrolledShare: 1,
  head: "state",
  damped: false,
  swagRate: 0,
};

function ownSchedule(system: System, network: Network): DataSchedule {
  const is1d = system.dims === 1;
  const kind: NetworkKind | undefined = NETWORKS[network.name as NetworkName];
  return {
    updates: is1d ? { quick: 8000, full: 60_000 } : { quick: 4000, full: 30_000 },
    examples: is1d ? { quick: 200_000, full: 1_000_000 } : { quick: 16_000, full: 100_000 },
    tolerance: 3e-3,
    batch: is1d ? 8 : 2,
    optimizer: optimizerFor(network),
    beta1: 0.95,
    beta2: 0.99,
    refreshes: 400,
    rate: 5e-3,
    warmUp: 0.02,
    objective: "rms",
    longWaves: null,
    clip: 1,
    unroll: 4,
    unrolledShare: 0.25,
    head: "auto",
    damped: true,
    swagRate: 1e-5,
    ...kind?.onData?.(system, network),
  };
}

export function dataRecipe(system: System, profile: ProfileName, choices: RecipeChoices): DataRecipe {
  const name = choices.name === "apebench" ? "apebench" : "data";
  const { updates: updatesByProfile, examples: examplesByProfile, swagRate, ...schedule } =
    name === "apebench" ? APEBENCH : ownSchedule(system, choices.network ?? buildNetwork(system));
  const isSmoke = profile === "smoke";
  const size = isSmoke || profile === "quick" ? "quick" : "full";
  const updates = choices.updates ?? Math.ceil(updatesByProfile[size] * (isSmoke ? SMOKE.shareOfUpdates : 1));
  const batch = choices.batch ?? schedule.batch;

  const usualSteps = name === "apebench" ? system.steps ?? APEBENCH_STEPS : stepsOfARun(system);
  const horizon = choices.given?.steps ?? (isSmoke ? Math.min(usualSteps, SMOKE.steps) : usualSteps);
  if (choices.unroll !== undefined && choices.unroll > horizon) {
    throw new InputError(
      `Cannot use --unroll ${choices.unroll}: the trajectories end after step ${horizon}. Unroll no further than that`,
    );
  }
  const examples = choices.examples ?? Math.min(
    isSmoke ? SMOKE.examples : examplesByProfile[size],
    // Steps of one run are much alike, so more runs help until each is drawn only once.
    updates * batch * horizon,
    horizon * Math.floor(MOST_VALUES / ((horizon + 1) * stateSize(system))),
  );
  return {
    name,
    ...schedule,
    updates,
    batch,
    cases: choices.given?.cases ?? Math.max(1, Math.ceil(examples / horizon)),
    horizon,
    tolerance: isSmoke ? SMOKE.tolerance : schedule.tolerance / (size === "full" ? 3 : 1),
    optimizer: choices.optimizer ?? schedule.optimizer,
    rate: choices.rate ?? schedule.rate,
    unroll: Math.min(choices.unroll ?? schedule.unroll, horizon),
    swag: swagRate > 0 ? swagSchedule(updates, swagRate) : null,
  };
}

/** After a spin-up every state is as typical as the first, so a run goes on until the spin-up has paid off. */
function stepsOfARun({ trainSteps, spinUpSteps }: System): number {
  return Math.max(trainSteps, spinUpSteps);
}

export function isDataRecipe(recipe: Recipe): recipe is DataRecipe {
  return recipe.name === "data" || recipe.name === "apebench";
}
