import type { Tensor } from "../runtime/formats/stored_array.ts";
import { product } from "../runtime/support/arrays.ts";
import { InputError } from "../runtime/support/errors.ts";
import { allOptional, firstMistake, type Rule, whole } from "../runtime/support/rules.ts";
import { stateShape, type System } from "../systems/system.ts";

export function checkCount(name: string, value: number): void {
  if (Number.isInteger(value) && value >= 1) return;
  throw new InputError(`Cannot use ${value} ${name}. Give a whole number from 1`);
}

export const THREADS = whole(1, 256);
export const SEED = whole(0, 2 ** 32 - 1);
export const CPU_ENGINES = ["auto", "native", "wasm"] as const;

/** `deno run` checks no types, so a mistyped option would otherwise be ignored. */
export function checkOptions<T extends object>(options: T, rules: Record<keyof T, Rule>): void {
  const mistake = firstMistake(options, allOptional(rules));
  if (!mistake) return;
  throw new InputError(
    mistake.kind === "value"
      ? `Cannot use ${mistake.path || "the options"} ${mistake.found}. ${mistake.remedy}`
      : `Cannot use the option ${JSON.stringify(mistake.path)}: there is none. Choose from ${
        mistake.known.join(", ")
      }`,
  );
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
