import type { CaseValues } from "../../runtime/devices/webgpu/tasks/arrays.ts";
import { type AxisProduct, planeProducts } from "../../runtime/devices/webgpu/tasks/plane_products.ts";
import type { Launch } from "../../runtime/devices/webgpu/tasks/task.ts";
import { hartleyMatrix } from "../../runtime/kernels/fourier_multiplier.ts";
import { product } from "../../runtime/support/arrays.ts";
import type { WebgpuResources } from "./webgpu_interface.ts";

export interface ModeMultiplication {
  /** The symbol's table is kept under this name. */
  name: string;
  /** `[(y,) x]`, in the order of a discrete Fourier transform. */
  symbol(): ArrayLike<number>;
  sides: number[];
  /** One channel each. */
  source: CaseValues;
  target: CaseValues;
  adds: boolean;
}

/** The WebGPU form of kernels/fourier_multiplier.ts. */
export function webgpuMultiplyModes(
  { cases, costs, table, scratch }: WebgpuResources,
  { name, symbol, sides, source, target, adds }: ModeMultiplication,
): Launch[] {
  const factors = table(name, symbol);
  const store = (n: string, index: string, value: string): string =>
    `${target.at(n, index)} ${adds ? "+=" : "="} ${value};`;
  const map = {
    planes: cases,
    length: product(sides),
    load: (n: string, i: string) => source.at(n, i),
    store,
  };
  if (sides.length === 1) {
    // Along a single axis the whole map is one circulant matrix.
    const [n] = sides;
    const firstRow = table(`${name} circulant`, () => circulantRow(symbol()));
    const entry = (row: string, k: string): string => firstRow.at(`(${k} + ${n}u - ${row}) % ${n}u`);
    return planeProducts({ ...map, products: [{ size: n, depth: n, entry }] }, costs, scratch);
  }
  const [alongY, alongX] = sides.map((n): AxisProduct => {
    const matrix = table(`hartley ${n}`, () => hartleyMatrix(n));
    return { size: n, depth: n, entry: (row, k) => matrix.at(`${row} * ${n}u + ${k}`) };
  });
  const products = [alongX, { ...alongY, factor: (mode: string) => factors.at(mode) }, alongX, alongY];
  return planeProducts({ ...map, products }, costs, scratch);
}

/** The inverse Fourier transform of an even symbol. */
function circulantRow(symbol: ArrayLike<number>): Float64Array {
  const n = symbol.length;
  const cosines = Float64Array.from(symbol, (_, j) => Math.cos(2 * Math.PI * j / n));
  return cosines.map((_, offset) => {
    let total = 0;
    for (let mode = 0; mode < n; mode++) total += symbol[mode] * cosines[mode * offset % n];
    return total / n;
  });
}
