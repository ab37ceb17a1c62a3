import type { CpuTarget } from "../../runtime/kernels/cpu_target.ts";
import type { RaceOptions } from "./race.ts";
import type { Rival } from "./record.ts";

/** Our own code on other targets. Threads are compared only on a batch that is large enough to share. */
export function ownRivals({ rivals, threads }: RaceOptions, large: boolean): [Rival, CpuTarget][] {
  const all: [Rival, CpuTarget][] = [["wasm", { engine: "wasm", threads }]];
  if (large && threads > 1) all.push(["one-thread", { engine: "native", threads: 1 }]);
  return all.filter(([name]) => rivals.includes(name));
}
