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
 * One process's time for work of `cost`. Other work on the core slows it by `crowding`, and the loads by the same to
 * the power `share`. `kernels` slows every kernel, the two loads that are kernels too.
 */
export function time(
  random: Random,
  cost = 1,
  { crowding = 1, share = 1, kernels = 1, subject = "network", busy = 0, isOfANight = true } = {},
): Measure {
  const draw = (size: number) =>
    range(isOfANight ? 1 : 11).map(() => size * Math.exp(random.normal(0, 0.01)));
  const load = 1e-6 * crowding ** share;
  return {
    subject,
    quantity: "single",
    ...timeReading({
      samples: draw(1e-3 * cost * kernels * crowding),
      fmaLoad: draw(1e-5 * kernels),
      trafficLoad: draw(load * kernels),
      plainLoad: isOfANight ? draw(load) : undefined,
      busy,
    }),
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
