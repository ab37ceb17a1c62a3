// What a user can state about a model. The command line, a Python dictionary, a module's `fairstep` member and an
// ONNX file's metadata all use these keys, and one parser reads them all.
import { closest } from "fastest-levenshtein";
import { type Axes, axesText, parseAxes } from "./model_axes.ts";
import { Misfit } from "./model_error.ts";

const MOST_FRAMES = 1000;

function frameCount(text: string): number {
  const count = Number(text);
  if (Number.isInteger(count) && count >= 1 && count <= MOST_FRAMES) return count;
  throw new Misfit(`Give a whole number from 1 to ${MOST_FRAMES}`);
}

function oneOf<const T extends string>(...choices: T[]): (text: string) => T {
  return (text) => {
    if ((choices as string[]).includes(text)) return text as T;
    throw new Misfit(`Choose from ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`);
  };
}

function numbers(text: string): number[] {
  const values = text.split(",").map((part) => part.trim() ? Number(part) : NaN);
  if (values.every(Number.isFinite)) return values;
  throw new Misfit("Give a number, or one for each field with commas between");
}

function spreads(text: string): number[] {
  const values = numbers(text);
  if (values.every((value) => value > 0)) return values;
  throw new Misfit("Give numbers above zero");
}

function intervals(text: string): number[] {
  const ends = text.split(",").map(Number);
  if ([2, 4].includes(ends.length) && ends.every(Number.isFinite)) return ends;
  throw new Misfit("Give its two ends, such as 0,1, or those along x and then those along y");
}

/** docs/your-model.md says what each means. */
const PARSERS = {
  history: frameCount,
  inputFrames: frameCount,
  outputFrames: frameCount,
  axes: parseAxes,
  outputAxes: parseAxes,
  grid: oneOf("none", "last", "first", "input"),
  gridAxes: parseAxes,
  gridOrder: oneOf("x,y", "y,x"),
  gridRange: intervals,
  gridEnd: oneOf("excluded", "included"),
  mean: numbers,
  std: spreads,
  output: oneOf("state", "increment"),
  outputMean: numbers,
  outputStd: spreads,
  precision: oneOf("float16", "bfloat16", "float32", "float64"),
  framework: oneOf("numpy", "torch", "jax"),
  device: (text: string) => text,
};

export type OptionName = keyof typeof PARSERS;
export type ModelOptions = { [Name in OptionName]?: ReturnType<typeof PARSERS[Name]> };
export type ModelPrecision = NonNullable<ModelOptions["precision"]>;

const OPTION_NAMES = Object.keys(PARSERS) as OptionName[];

/** `inputFrames` as it is typed: `input-frames`. */
export function typedKey(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`).replaceAll("_", "-");
}

/** Each language may spell a key in its own way: `input-frames`, `input_frames` or `inputFrames`. */
export function optionNamed(key: string): OptionName | undefined {
  return OPTION_NAMES.find((name) => typedKey(name) === typedKey(key));
}

/** A value is text, or the number or the list that the text would stand for. */
export function parseOptions(given: Record<string, unknown>): ModelOptions {
  return Object.fromEntries(
    Object.entries(given).filter(([, value]) => value !== undefined && value !== null).map(([key, value]) => {
      const name = optionNamed(key);
      const keys = OPTION_NAMES.map(typedKey);
      if (!name) {
        throw new Misfit(
          `there is no model option ${JSON.stringify(key)}. The nearest is ${
            closest(typedKey(key), keys)
          }. ` +
            `Choose from ${keys.join(", ")}`,
        );
      }
      const text = String(value).trim();
      try {
        return [name, PARSERS[name](text)];
      } catch (error) {
        if (!(error instanceof Misfit)) throw error;
        const shown = /^[-\d.]+$/.test(text) ? text : JSON.stringify(text.slice(0, 60));
        throw new Misfit(`its ${typedKey(name)} is ${shown}. ${error.message}`);
      }
    }),
  );
}

const MOST_NUMBERS_SHOWN = 8;

/** The options as they would be typed. A list with a number for every grid point is only counted. */
export function typedOptions(options: ModelOptions): Record<string, string> {
  const textOf = (value: ModelOptions[OptionName]): string => {
    if (!Array.isArray(value)) return String(value);
    if (Array.isArray(value[0])) return axesText(value as Axes);
    return value.length > MOST_NUMBERS_SHOWN ? `${value.length} numbers` : value.join();
  };
  return Object.fromEntries(
    OPTION_NAMES.filter((name) => options[name] !== undefined).map((
      name,
    ) => [typedKey(name), textOf(options[name])]),
  );
}
