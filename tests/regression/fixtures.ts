import { range } from "../../runtime/support/arrays.ts";
import type { Random } from "../../runtime/support/random.ts";
import { exactly, type Measure, timeReading } from "../../suites/regression/measure.ts";
import type { Snapshot } from "../../suites/regression/snapshot.ts";
import { medianEstimate } from "../../suites/statistics.ts";

const MACHINE = { host: "a", cpu: "cpu", cores: 2, memoryGb: 8, platform: "linux x86_64", runtime: "Deno" };

export function snapshot(measures: Measure[], { day = 1, cpu = "cpu", id = "job" } = {}): Snapshot {
  return {
    created: new Date(Date.UTC(2026, 0, day)).toISOString(),
    version: "0.1.0",
    commit: String(day >> 1).padEnd(40, "abcdef"),
    dirty: false,
    machine: { ...MACHINE, cpu },
    jobs: [{ id, error: null, test: "test", hardware: cpu, measures }],
  };
}

/**
 * Work of `cost` on a machine that is `slowness` times slower than usual, with 5% noise and a rare stall. Neighbours
 * slow the traffic load by `crowding`, and leave the multiply-adds alone.
 */
export function time(
  random: Random,
  cost = 1,
  { slowness = 1, crowding = 1, subject = "network" } = {},
): Measure {
  const draw = (size: number) =>
    range(11).map(() => size * slowness * Math.exp(random.normal(0, 0.05)) * (random.below(30) ? 1 : 3));
  const samples = draw(cost * 1e-3);
  return {
    subject,
    quantity: "single",
    ...timeReading({ samples, fmaLoad: draw(0.01), trafficLoad: draw(0.01 * crowding) }),
  };
}

export function errors(values: (number | null)[], more: Partial<Measure> = {}): Measure {
  const estimate = medianEstimate(values.map((value) => value ?? NaN));
  return { subject: "network", quantity: "mse", estimate, evidence: { kind: "cases", values }, ...more };
}

export function diverged(cases: number[]): Measure {
  return {
    subject: "network",
    quantity: "diverged",
    estimate: exactly(cases.length),
    evidence: { kind: "diverged", cases },
  };
}
