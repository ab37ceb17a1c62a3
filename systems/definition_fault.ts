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

const STEPS = whole(1, 1e6);
const UPDATES = whole(1, 1e8);

const isLayer = (layer: { channels?: unknown; kernel?: unknown }): boolean =>
  whole(1, 1024).holds(layer?.channels) && [1, 3, 5, 7, 9].includes(layer.kernel as number);

// `loadSystem` has seen by now that the required keys are there.
const DEFINITION = allOptional(
  {
    name: "string",
    // `systemOf` checks each parameter, together with the values that override it.
    parameters: new Check("{ length, points, dt }", (parameters) => typeof parameters === "object"),
    derived: "function",
    fixed: "function",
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
    validCorrelation: new Check(
      "a number between 0 and 1",
      (level) => POSITIVE.holds(level) && Number(level) < 1,
    ),
    vorticity: "string",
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
  const wall = Object.keys(definition).find((key) =>
    /^(boundar|wall|bcs?$|dirichlet|neumann|periodic|mask|obstacle)/i.test(key)
  );
  if (wall) {
    return `its ${JSON.stringify(wall)} asks for walls or a boundary condition, which cannot be stated. ` +
      "Every domain is periodic: drop the key if yours is";
  }
  if (Number(definition.dims) > 2) {
    return `its dims is ${definition.dims}, and 3D cannot be stated. Give 1 or 2`;
  }
  return faultIn(definition, DEFINITION);
}

/** The same for what its `truth` function gave. */
export function truthFault(truth: unknown): string | undefined {
  return faultIn(truth, TRUTH, "truth()");
}
