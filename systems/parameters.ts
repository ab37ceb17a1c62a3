import type { Refuse } from "./statement.ts";

/** The grid and the time step, and the viscosity that `--nu` sets. An equation may name more parameters of its own. */
export interface Parameters {
  /** The side of the periodic domain. On a rectangle, the side along x. */
  length: number;
  /** Grid points along each axis, without the repeated end point. On a rectangle, those along x. */
  points: number;
  /** The time between frames. */
  dt: number;
  /** The viscosity, for an equation that has one. */
  nu?: number;
  /** On a rectangle. Each defaults to its twin along x. */
  lengthY?: number;
  pointsY?: number;
}

/** With the equation's own parameters beside the others. */
export type AllParameters = Parameters & Record<string, number | undefined>;

/** Values that replace an equation's defaults. */
export type Overrides = Partial<Parameters> | Record<string, number | undefined>;

const STANDARD = ["length", "points", "dt", "nu", "lengthY", "pointsY"] satisfies (keyof Parameters)[];
const WITH_OWN_FLAG = ["length", "points", "dt", "nu"];

/** Stored records keep these keys beside the parameters. */
const TAKEN =
  ("name title formula dims fields chaotic trainSteps timedSteps inputFrames quoted constants validCorrelation vorticity " +
    "format system equation auxiliary cases steps seed set axes truth convergence").split(" ");

/** Every parameter, the equation's own included, as a model or a result stores them. */
export function parametersOf(system: Parameters & { constants?: Record<string, number> }): AllParameters {
  const standard = STANDARD.filter((name) => system[name] !== undefined).map((name) => [name, system[name]]);
  return { ...Object.fromEntries(standard), ...system.constants };
}

/** How the command line sets a parameter. */
export function flagFor(name: string, value: number): string {
  return WITH_OWN_FLAG.includes(name) ? `--${name} ${value}` : `--param ${name}=${value}`;
}

/** An equation's defaults with the overrides in their place, parted into the standard ones and its own. */
export function settleParameters(
  defaults: Parameters,
  overrides: Overrides,
  refuse: Refuse,
): { standard: Parameters; constants: Record<string, number> } {
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  const declared = Object.entries(defaults).filter(([, value]) => value !== undefined);
  const known = [...new Set([...declared.map(([name]) => name), "lengthY", "pointsY"])];
  for (const [name] of given.filter(([name]) => !known.includes(name))) {
    if (name === "nu") refuse("it has no viscosity. Leave out --nu");
    refuse(`it has no parameter ${JSON.stringify(name)}. Choose from ${known.join(", ")}`);
  }

  const values: Record<string, number> = {
    length: NaN,
    points: NaN,
    dt: NaN,
    ...Object.fromEntries([...declared, ...given]),
  };
  const constants: Record<string, number> = {};
  for (const [name, value] of Object.entries(values)) {
    if ((STANDARD as string[]).includes(name)) {
      if (!(Number.isFinite(value) && value > 0)) refuse(`${name} is ${value}. Give a positive number`);
      continue;
    }
    if (/^(length|points)Z$/.test(name)) {
      refuse(`${name} asks for 3D, which cannot be stated. Use one or two dimensions`);
    }
    if (!/^[a-z]\w{0,39}$/i.test(name) || TAKEN.includes(name)) {
      refuse(
        `a parameter cannot be called ${JSON.stringify(name)}. Choose another name, of letters, digits and _`,
      );
    }
    if (!Number.isFinite(value)) refuse(`${name} is ${value}. Give a finite number`);
    constants[name] = value;
  }

  const standard = parametersOf(values as AllParameters);
  // A square has one spelling, so that its models and caches match however it was asked for. Where the default is a
  // rectangle, the values must stay, or they would fall back to it.
  if (standard.lengthY === standard.length && defaults.lengthY === undefined) delete standard.lengthY;
  if (standard.pointsY === standard.points && defaults.pointsY === undefined) delete standard.pointsY;
  return { standard, constants };
}
