import { SEED, THREADS } from "../../api/checks.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { ENGINE_CHOICES } from "../../suites/platform/platform.ts";
import { isEquationFile } from "../../systems/catalogue.ts";
import type { Parameters } from "../../systems/system.ts";
import {
  choice,
  type FlagValues,
  integer,
  parsed,
  path,
  positive,
  repeated,
  required,
  toggle,
  withDefault,
} from "./flag_types.ts";
import { userPath } from "./user_path.ts";

export const SYSTEM_ARGUMENT = {
  S: "a built-in system, such as ks or kolmogorov, or an equation's .ts file",
};

/** A system's name as it stands, and an equation's file as an absolute path: what `loadSystem` takes. */
export function systemSource(typed: string): string {
  return isEquationFile(typed) ? userPath(typed) : typed;
}

export const SYSTEM_FLAGS = {
  length: positive("the side of the periodic domain, such as 2 or 32pi", { min: 1e-6, max: 1e6, pi: true }),
  nu: positive("the viscosity", { max: 1e6 }),
  dt: positive("the time between frames", { max: 1e6 }),
  points: integer("grid points along each axis", { min: 8, max: 65536 }),
  param: repeated(
    parsed(
      "NAME=VALUE",
      "any parameter of the equation, or lengthY and pointsY for a rectangle",
      parseParameter,
    ),
  ),
};

/** Only the parameters that were given, ready to be spread over a system's own. */
export function overridesOf(flags: FlagValues<typeof SYSTEM_FLAGS>): Partial<Parameters> {
  const { length, nu, dt, points, param } = flags;
  const given = [
    ...Object.entries({ length, nu, dt, points }).filter(([, value]) => value !== undefined),
    ...param,
  ];
  const twice = given.find(([name], i) => given.findIndex(([other]) => other === name) < i);
  if (twice) throw new InputError(`Cannot set ${twice[0]} twice. Give it one value`);
  return Object.fromEntries(given);
}

/** A value may be a multiple of π, as a length may. */
function parseParameter(text: string): [name: string, value: number] {
  const [, name, number, pi] =
    /^([a-z]\w*)=([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?(\*?(?:pi|π))?$/i.exec(text.trim()) ?? [];
  if (name && (number || pi)) return [name, Number(number ?? 1) * (pi ? Math.PI : 1)];
  throw new InputError(
    `Cannot use --param ${
      JSON.stringify(text)
    }: it is no name with a number. Write it as in --param drag=0.05`,
  );
}

export const ROLLOUT_FLAGS = {
  initial: required(path("FILE", "the initial states, as [case, field, (y,) x]")),
  steps: required(integer("how many frames to add to frame 0")),
  out: required(path("FILE", "the .npy file to write, as [case, time, field, (y,) x]")),
};

export const ENGINE_FLAGS = {
  engine: withDefault(choice(ENGINE_CHOICES, "what runs the work"), "auto"),
  threads: integer("CPU threads (default: one for each performance core)", THREADS),
};

export const SEED_FLAG = {
  seed: withDefault(integer("the seed of all random draws", SEED), 0),
};

export const FORCE_FLAG = { force: toggle("replace output that exists already") };
