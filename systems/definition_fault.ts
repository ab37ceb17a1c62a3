import type { SystemDefinition } from "./definition.ts";
import { parseDiscretisation } from "./stencils/discretisation.ts";

/** What a value must be, in words and as a test, or a rule for each of its keys. */
type Rule = [wanted: string, holds: (value: unknown) => boolean] | { [key: string]: Rule };

const ofType = (type: string): Rule => [`a ${type}`, (value) => (typeof value as string) === type];
const isWhole = (value: unknown, least: number, most: number): boolean =>
  Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
const whole = (least: number, most: number): Rule => [
  `a whole number from ${least} to ${most}`,
  (value) => isWhole(value, least, most),
];
const isPositive = (value: unknown): boolean => Number.isFinite(value) && (value as number) > 0;
const POSITIVE: Rule = ["a positive number", isPositive];
const STEPS = whole(1, 1e6);
const UPDATES = whole(1, 1e8);

const isLayer = (layer: { channels?: unknown; kernel?: unknown }): boolean =>
  isWhole(layer?.channels, 1, 1024) && [1, 3, 5, 7, 9].includes(layer.kernel as number);

const DEFINITION = {
  name: ofType("string"),
  parameters: { length: POSITIVE, points: POSITIVE, dt: POSITIVE, nu: POSITIVE },
  equation: ofType("function"),
  title: ofType("string"),
  formula: ofType("string"),
  dims: whole(1, 2),
  amplitude: POSITIVE,
  trainingState: ofType("function"),
  testSeed: ofType("function"),
  spinUpSteps: whole(0, 1e6),
  trainSteps: STEPS,
  testSteps: STEPS,
  stabilitySteps: STEPS,
  chaotic: ofType("boolean"),
  truth: ofType("function"),
  network: {
    history: whole(1, 64),
    encoder: [
      "a list of { channels, kernel }, with up to 1024 channels and odd kernels up to 9",
      (layers) => Array.isArray(layers) && layers.length > 0 && layers.every(isLayer),
    ],
    denseLayers: whole(0, 64),
  },
  tuned: {
    discretisation: ["a name of stencils", (name) => Boolean(parseDiscretisation(String(name)))],
    longWaves: { reach: whole(0, 4096), gain: ["a number from 0", (gain) => gain === 0 || isPositive(gain)] },
    updates: { quick: UPDATES, full: UPDATES },
    batch: whole(1, 4096),
    unroll: whole(1, 64),
    rate: POSITIVE,
    scale: POSITIVE,
    pool: whole(1, 65536),
    horizon: STEPS,
    swagRate: POSITIVE,
  },
} satisfies Record<keyof Omit<SystemDefinition, "paper" | "paperBaseline" | "quoted">, Rule>;

const TRUTH: Rule = {
  scheme: ['"etdrk4" or "rk4"', (scheme) => scheme === "etdrk4" || scheme === "rk4"],
  spacing: POSITIVE,
  dt: POSITIVE,
};

/** A key may be left out only here. The other parts are given whole or not at all. */
const OPTIONAL = /^(\w+|parameters\.nu|tuned\.\w+)$/;

/** The first mistake in a user's definition, as `<cause>. <Remedy>`. */
export function definitionFault(definition: SystemDefinition): string | undefined {
  return faultIn(definition, DEFINITION, "");
}

/** The same for what its `truth` function gave. */
export function truthFault(truth: unknown): string | undefined {
  return faultIn(truth, TRUTH, "truth()");
}

function faultIn(value: unknown, rule: Rule, path: string): string | undefined {
  if (value === undefined && OPTIONAL.test(path)) return undefined;
  const [wanted, holds] = Array.isArray(rule) ? rule : [`{ ${Object.keys(rule).join(", ")} }`, isObject];
  const found = typeof value === "number" ? value : JSON.stringify(value) ?? typeof value;
  if (!holds(value)) return `its ${path} is ${found}. Give ${wanted}`;
  if (Array.isArray(rule)) return undefined;
  const parts = value as Record<string, unknown>;
  const prefix = path && `${path}.`;
  const stray = Object.keys(parts).find((key) => !Object.hasOwn(rule, key));
  if (stray) {
    return `it has no use for ${JSON.stringify(prefix + stray)}. The keys are ${
      Object.keys(rule).join(", ")
    }`;
  }
  return Object.keys(rule).map((key) => faultIn(parts[key], rule[key], prefix + key)).find(Boolean);
}

function isObject(value: unknown): boolean {
  return typeof value === "object" && value !== null;
}
