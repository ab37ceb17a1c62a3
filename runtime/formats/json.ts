import { damaged } from "./unreadable.ts";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A JSON object. Python writes NaN and Infinity bare, which JSON forbids, so those are read as text. */
export function parseJson(text: string, what: string): Record<string, unknown> {
  try {
    const quote = (token: string) => token.startsWith('"') ? token : `"${token}"`;
    const value: unknown = JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity/gs, quote));
    if (isRecord(value)) return value;
  } catch { /* Refused below. */ }
  throw damaged(`${what} is not a JSON object`);
}
