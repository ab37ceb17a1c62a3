// Checks for values whose types nobody has checked: library options, equation files and stored networks.

/** A test, with what it asks for in words that follow "Give". */
export class Check {
  constructor(readonly wanted: string, readonly holds: (value: unknown) => boolean) {}
}

/** A rule for a key that may be left out. */
export class Optional {
  constructor(readonly rule: Rule) {}
}

/** The name of a type, a list of allowed words, a test, or a rule for each key of an object. */
export type Rule = "string" | "boolean" | "function" | readonly string[] | Check | Optional | Keys;

export interface Keys {
  [key: string]: Rule;
}

export type Mistake =
  | { kind: "value"; path: string; found: string; remedy: string }
  | { kind: "key"; path: string; known: string[] };

/** It keeps its bounds, so that a command-line flag can share them. */
export function whole(min: number, max: number): Check & { min: number; max: number } {
  const holds = (value: unknown): boolean =>
    typeof value === "number" && Number.isInteger(value) && value >= min && value <= max;
  return Object.assign(new Check(`a whole number from ${min} to ${max}`, holds), { min, max });
}

export const POSITIVE = new Check(
  "a positive number",
  (value) => typeof value === "number" && Number.isFinite(value) && value > 0,
);

/** The same keys, each of which may be left out. */
export function allOptional(keys: Keys): Keys {
  return Object.fromEntries(Object.entries(keys).map(([key, rule]) => [key, new Optional(rule)]));
}

/** Where a value first breaks its rule, if it does. `path` is the value's name. */
export function firstMistake(value: unknown, rule: Rule, path = ""): Mistake | undefined {
  const wrong = (remedy: string): Mistake => {
    const found = typeof value === "number" ? String(value) : JSON.stringify(value) ?? typeof value;
    return { kind: "value", path, found, remedy };
  };
  if (rule instanceof Optional) return value === undefined ? undefined : firstMistake(value, rule.rule, path);
  if (rule instanceof Check) return rule.holds(value) ? undefined : wrong(`Give ${rule.wanted}`);
  if (typeof rule === "string") {
    return (typeof value as string) === rule ? undefined : wrong(`Give a ${rule}`);
  }
  if (Array.isArray(rule)) return rule.includes(value) ? undefined : wrong(`Choose from ${rule.join(", ")}`);

  const known = Object.keys(rule);
  if (typeof value !== "object" || value === null) return wrong(`Give { ${known.join(", ")} }`);
  const pathOf = (key: string): string => path ? `${path}.${key}` : key;
  const stray = Object.keys(value).find((key) => !known.includes(key));
  if (stray !== undefined) return { kind: "key", path: pathOf(stray), known };
  for (const [key, ruleForKey] of Object.entries(rule)) {
    const mistake = firstMistake((value as Record<string, unknown>)[key], ruleForKey, pathOf(key));
    if (mistake) return mistake;
  }
}

/** The first mistake in something that a file holds, as `<cause>. <Remedy>`. */
export function faultIn(value: unknown, rule: Rule, path = ""): string | undefined {
  const mistake = firstMistake(value, rule, path);
  if (!mistake) return undefined;
  return mistake.kind === "value"
    ? `its ${mistake.path} is ${mistake.found}. ${mistake.remedy}`
    : `it has no use for ${JSON.stringify(mistake.path)}. The keys are ${mistake.known.join(", ")}`;
}
