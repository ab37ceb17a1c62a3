import { Buffer } from "node:buffer";
import type { Picture } from "./results.ts";

const NOT_FINITE = 255;
const TOP = 254;

export function packPicture(values: Float32Array, width: number): Picture {
  const finite = values.filter(Number.isFinite);
  const min = finite.reduce((a, b) => Math.min(a, b), finite[0] ?? 0);
  const max = finite.reduce((a, b) => Math.max(a, b), min);
  const bytes = Uint8Array.from(
    values,
    (value) => Number.isFinite(value) ? Math.round(TOP * (value - min) / (max - min || 1)) : NOT_FINITE,
  );
  return { width, height: values.length / width, min, max, data: Buffer.from(bytes).toString("base64") };
}

/** `[row, x]`, with NaN where the value was not finite. */
export function unpackPicture({ min, max, data }: Picture): Float32Array {
  return Float32Array.from(
    Buffer.from(data, "base64"),
    (byte) => byte === NOT_FINITE ? NaN : min + (max - min) * byte / TOP,
  );
}
