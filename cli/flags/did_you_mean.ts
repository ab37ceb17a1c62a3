import { distance } from "fastest-levenshtein";

/** `Did you mean x? ` for the nearest name, or nothing if none is near. */
export function didYouMean(typed: string, names: readonly string[]): string {
  const cost = (name: string) => distance(typed.toLowerCase(), name.toLowerCase());
  const nearest = names.toSorted((a, b) => cost(a) - cost(b)).find((name) =>
    cost(name) <= Math.min(2, name.replace(/^-+/, "").length / 2) ||
    typed.length > 3 && name.startsWith(typed)
  );
  return nearest ? `Did you mean ${nearest}? ` : "";
}
