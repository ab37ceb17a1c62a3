import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { ComparisonOptions } from "./side_by_side.ts";
import type { Alternative } from "./record.ts";

/** Our own code on other targets. Threads are compared only on a batch that is large enough to share. */
export function ownAlternatives(
  { alternatives, threads }: ComparisonOptions,
  large: boolean,
): [Alternative, CpuTarget][] {
  const all: [Alternative, CpuTarget][] = [["wasm", { engine: "wasm", threads }]];
  if (large && threads > 1) all.push(["one-thread", { engine: "native", threads: 1 }]);
  return all.filter(([name]) => alternatives.includes(name));
}
