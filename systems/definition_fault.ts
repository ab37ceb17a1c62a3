import {
  allOptional,
  Check,
  faultIn,
  type Keys,
  Optional,
  POSITIVE,
  type Rule,
  whole,
} from "../runtime/support/rules.ts";
import type { SystemDefinition } from "./definition.ts";
import { parseDiscretisation } from "./stencils/discretisation.ts";
import type { Parameters } from "./system.ts";

const STEPS = whole(1, 1e6);
const UPDATES = whole(1, 1e8);

export const PARAMETERS = {
  length: POSITIVE,
  points: POSITIVE,
  dt: POSITIVE,
  nu: new Optional(POSITIVE),
} satisfies Record<keyof Parameters, Rule>;

const isLayer = (layer: { channels?: unknown; kernel?: unknown }): boolean =>
  whole(1, 1024).holds(layer?.channels) && [1, 3, 5, 7, 9].includes(layer.kernel as number);

// `loadSystem` has seen by now that the required keys are there.
const DEFINITION = allOptional(
  {
    name: "string",
    parameters: PARAMETERS,
    equation: "function",
    title: "string",
    formula: "string",
    dims: whole(1, 2),
    amplitude: POSITIVE,
    trainingState: "function",
    testSeed: "function",
    spinUpSteps: whole(0, 1e6),
    trainSteps: STEPS,
    testSteps: STEPS,
    stabilitySteps: STEPS,
    chaotic: "boolean",
    truth: "function",
    network: {
      history: whole(1, 64),
      encoder: new Check(
        "a list of { channels, kernel }, with up to 1024 channels and odd kernels up to 9",
        (layers) => Array.isArray(layers) && layers.length > 0 && layers.every(isLayer),
      ),
      denseLayers: whole(0, 64),
    },
    tuned: allOptional({
      discretisation: new Check("a name of stencils", (name) => Boolean(parseDiscretisation(String(name)))),
      longWaves: {
        reach: whole(0, 4096),
        gain: new Check("a number from 0", (gain) => gain === 0 || POSITIVE.holds(gain)),
      },
      updates: { quick: UPDATES, full: UPDATES },
      batch: whole(1, 4096),
      unroll: whole(1, 64),
      rate: POSITIVE,
      scale: POSITIVE,
      pool: whole(1, 65536),
      horizon: STEPS,
      swagRate: POSITIVE,
    }),
  } satisfies Record<keyof SystemDefinition, Rule>,
);

const TRUTH: Keys = {
  scheme: ["etdrk4", "rk4"],
  spacing: POSITIVE,
  dt: POSITIVE,
  tolerance: new Optional(POSITIVE),
};

/** The first mistake in a user's definition, as `<cause>. <Remedy>`. */
export function definitionFault(definition: SystemDefinition): string | undefined {
  return faultIn(definition, DEFINITION);
}

/** The same for what its `truth` function gave. */
export function truthFault(truth: unknown): string | undefined {
  return faultIn(truth, TRUTH, "truth()");
}
