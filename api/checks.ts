import type { Tensor } from "../runtime/formats/stored_array.ts";
import { product } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { stateShape, type System } from "../systems/system.ts";

export function checkCount(name: string, value: number): void {
  if (Number.isInteger(value) && value >= 1) return;
  throw new InputError(`Cannot use ${value} ${name}. Give a whole number from 1`);
}

/** The least and the most of a whole number, a list of names, or the type of anything else. */
type Allowed = { min: number; max: number } | readonly string[] | "string" | "function";

export const THREADS = { min: 1, max: 256 };
export const SEED = { min: 0, max: 2 ** 32 - 1 };
export const CPU_ENGINES = ["auto", "native", "wasm"] as const;

/** `deno run` checks no types, so a mistyped option would otherwise be ignored. */
export function checkOptions<T extends object>(options: T, allowed: Record<keyof T, Allowed>): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(allowed, name)) {
      const known = Object.keys(allowed).join(", ");
      throw new InputError(
        `Cannot use the option ${JSON.stringify(name)}: there is none. Choose from ${known}`,
      );
    }
    const remedy = value === undefined ? undefined : remedyFor(value, allowed[name as keyof T]);
    if (remedy) throw new InputError(`Cannot use ${name} ${JSON.stringify(value)}. ${remedy}`);
  }
}

function remedyFor(value: unknown, allowed: Allowed): string | undefined {
  if (typeof allowed === "string") {
    return (typeof value as string) === allowed ? undefined : `Give a ${allowed}`;
  }
  if (!("min" in allowed)) {
    return allowed.includes(value as string) ? undefined : `Choose from ${allowed.join(", ")}`;
  }
  const fits = Number.isInteger(value) && Number(value) >= allowed.min && Number(value) <= allowed.max;
  return fits ? undefined : `Give a whole number from ${allowed.min} to ${allowed.max}`;
}

/** `leading` names the axes that come before a state's own. */
export function checkShape(name: string, tensor: Tensor, leading: string[], system: System): void {
  const { shape, data } = tensor ?? {};
  if (!Array.isArray(shape) || !(data instanceof Float32Array || data instanceof Float64Array)) {
    throw new InputError(
      `Cannot use the ${name}: it is no tensor. Give { shape, data }, with a Float32Array or Float64Array`,
    );
  }
  const fits = shape.slice(leading.length).join() === stateShape(system).join();
  if (fits && data.length > 0 && data.length === product(shape)) return;
  const needed = [...leading, ...stateShape(system)].join(", ");
  throw new InputError(
    `Cannot use the ${name}: ${system.name} needs [${needed}], found ${data.length} values shaped ` +
      `[${shape.join(", ")}]. Reshape them, or load the system with other points`,
  );
}

export function checkFinite(name: string, { data }: Tensor): void {
  if (data.every(Number.isFinite)) return;
  throw new InputError(`Cannot use the ${name}: a value is not finite. Repair or remove that case`);
}
