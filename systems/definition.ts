import { InputError } from "../runtime/support/errors.ts";
import type { Random } from "../runtime/support/random.ts";
import { formulaOf } from "./equation_identity.ts";
import { randomWaves } from "./equations/random_waves.ts";
import { gridSize, lengthYOf } from "./grid.ts";
import { type AllParameters, type Overrides, type Parameters, settleParameters } from "./parameters.ts";
import type { DenseedSizes } from "./presets/presets.ts";
import type { TunedSchedule } from "./presets/schedules.ts";
import {
  type DerivedStatement,
  type FixedStatement,
  parseDerived,
  parseFixed,
  parseTerms,
  type Refuse,
  type TermStatement,
} from "./statement.ts";
import type { System } from "./system.ts";

/** What a definition's functions receive. `lengthY` and `pointsY` are there on a square too. */
export type SettledParameters = Record<"length" | "points" | "dt" | "nu", number> & Record<string, number>;

/** A periodic equation as its author states it. All but the first three parts have defaults. */
export interface SystemDefinition extends Partial<Omit<System, keyof Derived | keyof Parameters | "steps">> {
  name: string;
  /** Defaults for `--length`, `--points` and `--dt`, for `--nu` if the equation has one, and for any `--param`. */
  parameters: Parameters | AllParameters;
  /** For each field, the terms whose sum is its time derivative. A derivative along y makes the system 2D. */
  equation(parameters: SettledParameters): Record<string, TermStatement[]>;
  /** Fields that follow from the state through a Fourier symbol, such as a stream function. Terms use them by name. */
  derived?(parameters: SettledParameters): Record<string, DerivedStatement>;
  /** Functions of x and y, which terms use by name as a forcing or a coefficient. */
  fixed?(parameters: SettledParameters): Record<string, FixedStatement>;
  /** A random state for training, as `[field, (y,) x]`. The default is a sum of long waves. */
  trainingState?(random: Random, parameters: SettledParameters): ArrayLike<number>;
  /** The same for tests. The default draws as `trainingState` does, from other random numbers. */
  testSeed?(random: Random, parameters: SettledParameters): ArrayLike<number>;
  /** The default is ETDRK4 on twice the points, at an eighth of Δt. */
  truth?(parameters: SettledParameters): Partial<System["truth"]>;
  /** The sizes of the DenseED, and numbers of the tuned recipe, that suit this equation. */
  network?: DenseedSizes;
  tuned?: Partial<TunedSchedule>;
}

type Derived = Pick<
  System,
  "fields" | "equation" | "auxiliary" | "constants" | "trainingState" | "testSeed" | "truth" | "definition"
>;

const MOST_POINTS = { 1: 65536, 2: 2048 };

/** Fills in a definition's defaults, and checks it together with the parameters that override its own. */
export function systemOf(definition: SystemDefinition, overrides: Overrides = {}): System {
  const { name, amplitude = 2, trainSteps = 100, stabilitySteps, validCorrelation, vorticity } = definition;
  const refuse: Refuse = (why) => {
    throw new InputError(`Cannot set up the system ${JSON.stringify(name)}: ${why}`);
  };
  if (typeof name !== "string" || !/^[a-z][\w-]{0,39}$/i.test(name)) {
    refuse("its name becomes a file name. Use up to 40 letters, digits, - and _, starting with a letter");
  }
  const { standard, constants } = settleParameters(definition.parameters, overrides, refuse);
  const { length, points, dt, pointsY = points } = standard;
  const parameters = { nu: NaN, ...standard, ...constants, lengthY: lengthYOf(standard), pointsY };

  const statement = definition.equation(parameters) ?? {};
  const derived = Object.entries(definition.derived?.(parameters) ?? {});
  const fixed = Object.entries(definition.fixed?.(parameters) ?? {});
  const fields = Object.keys(statement);
  const names = [...fields, ...[...derived, ...fixed].map(([auxiliary]) => auxiliary)];
  if (fields.length === 0) {
    refuse('its equation has no field. Return terms such as { u: [[-1, "u", "u_x"]] }');
  }
  const repeated = names.find((field, i) => names.indexOf(field) < i);
  if (repeated) refuse(`two of its fields are named ${JSON.stringify(repeated)}. Rename one`);
  const equation = fields.map((field) => parseTerms(statement[field], names, refuse));

  const hasYDerivative = equation.flat().some((term) => term.factors.some((factor) => factor.dy > 0));
  const functions = [...derived.map(([, field]) => field?.symbol), ...fixed.map(([, value]) => value)];
  const takesY = functions.some((stated) => stated?.length === 2);
  const dims = hasYDerivative ? 2 : definition.dims ?? (takesY ? 2 : 1);
  const domain = { ...standard, dims };
  checkGrid(domain, refuse);
  if (vorticity !== undefined && (dims !== 2 || !fields.includes(vorticity))) {
    refuse(
      `its vorticity ${JSON.stringify(vorticity)} is no field of a 2D state. Name one, or leave the key out`,
    );
  }

  const size = fields.length * gridSize(domain);
  const waves = (random: Random) => fields.flatMap(() => [...randomWaves(random, domain, 3, amplitude / 2)]);
  const checked = (draw: NonNullable<SystemDefinition["trainingState"]>) => (random: Random) => {
    const state = Float64Array.from(draw(random, parameters));
    if (state.length !== size || !state.every(Number.isFinite)) {
      refuse(
        `a random state has ${state.length} values, or one that is not finite. Return ${size} finite ones`,
      );
    }
    return state;
  };
  return {
    name,
    title: definition.title ?? name,
    formula: definition.formula ?? formulaOf(equation, names),
    ...domain,
    constants,
    fields,
    auxiliary: [
      ...derived.map(([field, stated]) => parseDerived(field, stated, fields, domain, refuse)),
      ...fixed.map(([field, stated]) => parseFixed(field, stated, domain, refuse)),
    ],
    equation,
    chaotic: definition.chaotic ?? false,
    amplitude,
    trainSteps,
    testSteps: definition.testSteps ?? 2 * trainSteps,
    ...stabilitySteps && { stabilitySteps },
    ...validCorrelation && { validCorrelation },
    ...vorticity && { vorticity },
    trainingState: checked(definition.trainingState ?? waves),
    testSeed: checked(definition.testSeed ?? definition.trainingState ?? waves),
    spinUpSteps: definition.spinUpSteps ?? 0,
    truth: { scheme: "etdrk4", spacing: length / points / 2, dt: dt / 8, ...definition.truth?.(parameters) },
    definition,
  };
}

function checkGrid({ dims, points, pointsY, lengthY }: Parameters & { dims: 1 | 2 }, refuse: Refuse): void {
  if (dims === 1 && (pointsY ?? lengthY) !== undefined) {
    refuse(`it is 1D, and has no y axis. Leave out ${pointsY === undefined ? "lengthY" : "pointsY"}`);
  }
  for (const [name, count] of Object.entries({ points, pointsY: pointsY ?? points })) {
    if (!Number.isInteger(count) || count < 8 || count > MOST_POINTS[dims]) {
      refuse(`${name} is ${count}. Give a whole number from 8 to ${MOST_POINTS[dims]}`);
    }
  }
}
