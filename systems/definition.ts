import { InputError } from "../runtime/support/errors.ts";
import type { Random } from "../runtime/support/random.ts";
import { PARAMETERS } from "./definition_fault.ts";
import { formulaOf } from "./equation_identity.ts";
import { randomWaves } from "./equations/random_waves.ts";
import type { DenseedSizes } from "./presets/presets.ts";
import type { TunedSchedule } from "./presets/schedules.ts";
import { type Factor, type Parameters, parametersOf, type System, type Term } from "./system.ts";

/** A coefficient and its factors, each a field or a derivative of one: `[-1, "u", "u_x"]` is −u·u_x. */
export type TermStatement = [coefficient: number, ...factors: string[]];

/** A periodic equation as its author states it. All but the first three parts have defaults. */
export interface SystemDefinition extends Partial<Omit<System, keyof Derived | keyof Parameters>> {
  name: string;
  /** Defaults for `--length`, `--points`, `--dt` and, if the equation has one, `--nu`. */
  parameters: Parameters;
  /** For each field, the terms whose sum is its time derivative. A derivative along y makes the system 2D. */
  equation(parameters: Required<Parameters>): Record<string, TermStatement[]>;
  /** A random state for training, as `[field, (y,) x]`. The default is a sum of long waves. */
  trainingState?(random: Random, parameters: Parameters): ArrayLike<number>;
  /** The same for tests. The default draws as `trainingState` does, from other random numbers. */
  testSeed?(random: Random, parameters: Parameters): ArrayLike<number>;
  /** The default is ETDRK4 on twice the points, at an eighth of Δt. */
  truth?(parameters: Required<Parameters>): Partial<System["truth"]>;
  /** The sizes of the DenseED, and numbers of the tuned recipe, that suit this equation. */
  network?: DenseedSizes;
  tuned?: Partial<TunedSchedule>;
}

type Derived = Pick<System, "fields" | "equation" | "trainingState" | "testSeed" | "truth" | "definition">;

const MOST_POINTS = { 1: 65536, 2: 2048 };

/** Fills in a definition's defaults, and checks it together with the parameters that override its own. */
export function systemOf(definition: SystemDefinition, overrides: Partial<Parameters> = {}): System {
  const { name, parameters: defaults, network: _network, tuned: _tuned, ...optional } = definition;
  const stated = Object.fromEntries(Object.entries(optional).filter(([, value]) => value !== undefined));
  const refuse = (why: string): never => {
    throw new InputError(`Cannot set up the system ${JSON.stringify(name)}: ${why}`);
  };
  if (typeof name !== "string" || !/^[a-z][\w-]{0,39}$/i.test(name)) {
    refuse("its name becomes a file name. Use up to 40 letters, digits, - and _, starting with a letter");
  }
  if (overrides.nu !== undefined && defaults.nu === undefined) refuse("it has no viscosity. Leave out --nu");
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  const [stray] = given.find(([key]) => !Object.hasOwn(PARAMETERS, key)) ?? [];
  if (stray) {
    refuse(`it has no parameter ${JSON.stringify(stray)}. Choose from ${Object.keys(PARAMETERS).join(", ")}`);
  }
  const parameters = parametersOf({ ...defaults, ...Object.fromEntries(given) });
  for (const [key, value] of Object.entries(parameters)) {
    if (!(Number.isFinite(value) && value > 0)) refuse(`${key} is ${value}. Give a positive number`);
  }

  const complete = { nu: NaN, ...parameters };
  const statement = definition.equation(complete);
  const fields = Object.keys(statement ?? {});
  if (fields.length === 0) {
    refuse('its equation has no field. Return terms such as { u: [[-1, "u", "u_x"]] }');
  }
  const equation = fields.map((field) => parseTerms(statement[field], fields, refuse));
  const usesY = equation.flat().some((term) => term.factors.some((factor) => factor.dy > 0));
  const dims = usesY ? 2 : definition.dims ?? 1;
  const { points, length, dt } = parameters;
  if (!Number.isInteger(points) || points < 8 || points > MOST_POINTS[dims]) {
    refuse(`points is ${points}. Give a whole number from 8 to ${MOST_POINTS[dims]}`);
  }

  const amplitude = definition.amplitude ?? 2;
  const size = fields.length * points ** dims;
  const waves = (random: Random) =>
    fields.flatMap(() => [...randomWaves(random, dims, points, 3, amplitude / 2)]);
  const checked = (draw: NonNullable<SystemDefinition["trainingState"]>) => (random: Random) => {
    const state = Float64Array.from(draw(random, parameters));
    if (state.length !== size || !state.every(Number.isFinite)) {
      refuse(
        `a random state has ${state.length} values, or one that is not finite. Return ${size} finite ones`,
      );
    }
    return state;
  };
  const trainSteps = definition.trainSteps ?? 100;
  return {
    title: name,
    formula: formulaOf(equation, fields),
    chaotic: false,
    testSteps: 2 * trainSteps,
    spinUpSteps: 0,
    ...stated,
    ...parameters,
    name,
    dims,
    fields,
    equation,
    amplitude,
    trainSteps,
    trainingState: checked(definition.trainingState ?? waves),
    testSeed: checked(definition.testSeed ?? definition.trainingState ?? waves),
    truth: { scheme: "etdrk4", spacing: length / points / 2, dt: dt / 8, ...definition.truth?.(complete) },
    definition,
  };
}

function parseTerms(terms: TermStatement[], fields: string[], refuse: (why: string) => never): Term[] {
  if (!Array.isArray(terms) || !terms.every((term) => Array.isArray(term) && Number.isFinite(term[0]))) {
    refuse('a term does not start with a finite coefficient. Write each as in [-1, "u", "u_x"]');
  }
  const parseFactor = (text: string): Factor => {
    const [, field, axes = ""] = /^(.*?)(?:_([xy]+))?$/s.exec(text)!;
    if (!fields.includes(field)) {
      refuse(
        `${JSON.stringify(text)} is no field or derivative. ` +
          `Use ${fields.join(", ")}, or as in ${fields[0]}_xx`,
      );
    }
    const dx = axes.replaceAll("y", "").length;
    return { field: fields.indexOf(field), dx, dy: axes.length - dx };
  };
  return terms.map(([coefficient, ...factors]) => ({ coefficient, factors: factors.map(parseFactor) }));
}
