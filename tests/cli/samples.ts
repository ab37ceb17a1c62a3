import { writeNpy } from "../../runtime/formats/npy.ts";

/** Needs no compiler, and starts at once. */
export const LIGHT = "--engine wasm --threads 1";

export const words = (line: string) => line.split(" ");

/** Smooth 1D states that differ from case to case. */
export function waves(cases: number, points: number) {
  const data = Float64Array.from({ length: cases * points }, (_, i) => {
    const x = 2 * Math.PI * i / points, c = Math.floor(i / points);
    return Math.sin(x + c) + 0.5 * Math.cos(3 * x - 2 * c + 1);
  });
  return { shape: [cases, 1, points], data };
}

export function writeWaves(path: string, cases: number, points: number) {
  return writeNpy(path, waves(cases, points));
}
