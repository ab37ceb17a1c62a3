import { InputError } from "../../runtime/support/errors.ts";
import { didYouMean } from "./did_you_mean.ts";
import { userPath } from "./user_path.ts";

/** One `--name`, and how what was typed for it becomes a value. */
export interface Flag<T> {
  help: string;
  /** What stands for the value in `--help`. A flag without one takes no value. */
  placeholder?: string;
  required?: boolean;
  /** `texts` has an entry for each time that the flag was given. */
  read(texts: string[], name: string): T;
}

export type Flags = Record<string, Flag<unknown>>;
export type FlagValues<F extends Flags> = { [Name in keyof F]: ReturnType<F[Name]["read"]> };

/** A flag with one value. `parse` throws an `InputError` at a bad one. */
export function parsed<T>(
  placeholder: string,
  help: string,
  parse: (text: string, name: string) => T,
): Flag<T | undefined> {
  return {
    help,
    placeholder,
    read(texts, name) {
      if (texts.length > 1) throw new InputError(`Cannot use --${name} ${texts.length} times. Give it once`);
      return texts.length ? parse(texts[0], name) : undefined;
    },
  };
}

function badValue(name: string, text: string, rest: string): InputError {
  return new InputError(`Cannot use --${name} ${JSON.stringify(text)}: ${rest}`);
}

export function toggle(help: string): Flag<boolean> {
  return { help, read: (texts) => texts.length > 0 };
}

export function text(placeholder: string, help: string): Flag<string | undefined> {
  return parsed(placeholder, help, (text) => text);
}

/** The value is an absolute path. */
export function path(placeholder: string, help: string): Flag<string | undefined> {
  return parsed(placeholder, help, userPath);
}

export function choice<const T extends string>(choices: readonly T[], help: string): Flag<T | undefined> {
  return parsed(choices.join("|"), help, (text, name) => {
    if ((choices as readonly string[]).includes(text)) return text as T;
    throw badValue(
      name,
      text,
      `no such choice. ${didYouMean(text, choices)}Choose from ${choices.join(", ")}`,
    );
  });
}

/** `Number` alone would also take "", "0x10" and "Infinity". */
function decimal(text: string): number {
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
}

export function integer(help: string, { min = 1, max = 1e9 } = {}): Flag<number | undefined> {
  return parsed("N", help, (text, name) => {
    const value = decimal(text);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw badValue(name, text, `it is not a whole number from ${min} to ${max}. Give one that is`);
  });
}

/** A number above zero. With `pi`, it may be typed as a multiple of π, such as `22pi`. */
export function positive(
  help: string,
  { min = 1e-12, max = 1e12, pi = false } = {},
): Flag<number | undefined> {
  return parsed("X", help, (text, name) => {
    const multiple = pi ? /^(.*?)\*?(?:pi|π)$/i.exec(text) : null;
    const value = multiple ? decimal(multiple[1] || "1") * Math.PI : decimal(text);
    if (value >= min && value <= max) return value;
    const range = `${min.toExponential()} to ${max.toExponential()}`;
    throw badValue(
      name,
      text,
      `it is not a number from ${range}. Give one that is, written like 0.25 or 1e-3`,
    );
  });
}

export function required<T>(flag: Flag<T | undefined>): Flag<T> {
  return {
    ...flag,
    required: true,
    read(texts, name) {
      if (texts.length) return flag.read(texts, name)!;
      throw new InputError(`Cannot go on without --${name} ${flag.placeholder}. Add it: ${flag.help}`);
    },
  };
}

export function withDefault<T>(flag: Flag<T | undefined>, value: NoInfer<T>): Flag<T> {
  return {
    ...flag,
    help: `${flag.help} (default: ${value})`,
    read: (...given) => flag.read(...given) ?? value,
  };
}

/** The flag may be given any number of times. */
export function repeated<T>(flag: Flag<T | undefined>): Flag<T[]> {
  return {
    ...flag,
    help: `${flag.help} (may be repeated)`,
    read: (texts, name) => texts.map((text) => flag.read([text], name)!),
  };
}

/** What a repeated filter lets through: the chosen ones in their usual order, or all if none was chosen. */
export function orAll<T>(chosen: readonly T[], all: readonly T[]): T[] {
  return all.filter((value) => chosen.length === 0 || chosen.includes(value));
}
