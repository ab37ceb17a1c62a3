import type { CpuTarget } from "../../../runtime/kernels/cpu_target.ts";
import { openFmaLoad } from "../../../runtime/kernels/fixed_loads.ts";
import { bestSeconds } from "../../../runtime/support/clock.ts";

/** About 10 ms, beside which handing out the work counts for nothing. */
const CALLS = 256;

/** The most float32 operations a second that the target's threads reach on nothing but multiply-adds. */
export async function measurePeak(target: CpuTarget, seconds: number): Promise<number> {
  const { run, close, flopsACall } = await openFmaLoad(target);
  return CALLS * flopsACall / await bestSeconds({ run: () => run(CALLS), close }, seconds).finally(close);
}
