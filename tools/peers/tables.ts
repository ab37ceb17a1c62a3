import { number, percent, ratio, scientific, withInterval } from "../../reports/numbers.ts";
import { median } from "../../suites/statistics.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { markdownTable } from "../tool.ts";
import {
  ALTERNATIVES,
  type Comparison,
  type Growth,
  type Measurement,
  peersFor,
  type PeersRecord,
} from "./record.ts";
import { SOLVER_CASES } from "./solver_cases.ts";
import {
  GROWTH_LIMITS,
  leadTarget,
  peakTarget,
  peersBySpeed,
  timeRatio,
  TWO_THREAD_GAIN,
  WASM_SLOWDOWN,
} from "./targets.ts";

const MISS = "**miss**";
const MET = "met";
const NONE = "–";

const outcome = (met: boolean): string => met ? MET : MISS;
const micros = (measurement?: Measurement): string =>
  measurement ? number(1e6 * median(measurement.samples)) : NONE;

function workOf({ system, part, batch, points, network }: Comparison): string[] {
  const recipe = part === "train" && batch === presetsOf(builtInSystem(system)).tuned.batch
    ? " (recipe)"
    : "";
  const work = {
    rollout: "Rollout",
    train: "Training",
    networks: `Rollout of ${network}, ${points} points`,
    solver: "Solver",
    "plain-c": `RK4, ${points} points`,
  };
  return [system, work[part], batch + recipe];
}

function leadRow(comparison: Comparison): string[][] {
  const peers = peersBySpeed(comparison);
  const lead = timeRatio(comparison, peers[0]);
  if (!lead) return [];
  const met = lead.value! >= leadTarget(comparison);
  return [[
    ...workOf(comparison),
    micros(comparison.entries.native),
    peers.map((peer) => `${ALTERNATIVES[peer]} ${micros(comparison.entries[peer])}`).join(", "),
    withInterval(lead, ratio),
    ratio(leadTarget(comparison)),
    // A peer that was left out might have been the fastest.
    met && peers.length < peersFor(comparison).length ? "not all peers ran" : outcome(met),
  ]];
}

function efficiencyRow(comparison: Comparison, threads: number, peak: number): string[][] {
  if (comparison.part === "plain-c") return [];
  const rate = comparison.flops && comparison.flops / median(comparison.entries.native.samples);
  const wanted = peakTarget(comparison);
  const share = rate && rate / peak;
  const gain = timeRatio(comparison, "one-thread")?.value;
  const slowdown = timeRatio(comparison, "wasm")?.value;
  if (!rate && !gain && !slowdown) return [];
  return [[
    ...workOf(comparison),
    rate ? `${number(rate / 1e9)} of ${number(peak / 1e9)}` : NONE,
    share
      ? percent(share) + (wanted ? `, target ${percent(wanted)}: ${outcome(share >= wanted)}` : "")
      : NONE,
    gain ? ratio(gain) + (threads === 2 ? `: ${outcome(gain >= TWO_THREAD_GAIN)}` : "") : NONE,
    slowdown ? `${ratio(slowdown)}: ${outcome(slowdown <= WASM_SLOWDOWN)}` : NONE,
  ]];
}

function solverRows({ system, part, batch, entries }: Comparison): string[][] {
  if (part !== "solver") return [];
  const { goal } = SOLVER_CASES[system];
  const { chaotic } = builtInSystem(system);
  const format = chaotic ? number : scientific;
  return (["native", "exponax", "jax-cfd"] as const).flatMap((name) => {
    const measurement = entries[name];
    const wanted = `${chaotic ? "valid time ≥" : "MSE ≤"} ${format(goal)}`;
    return measurement
      ? [[system, `${batch}`, wanted, name, measurement.setting, format(measurement.accuracy)]]
      : [];
  });
}

function growthRows({ system, base, moreCases, moreSteps }: Growth): string[][] {
  return [moreCases, moreSteps].map(({ cases, steps, seconds, peakBytes }) => {
    const time = seconds / base.seconds;
    const memory = peakBytes / base.peakBytes;
    return [
      system,
      `${base.cases} × ${base.steps} to ${cases} × ${steps}`,
      `${ratio(time)}: ${outcome(time <= GROWTH_LIMITS.time)}`,
      `${number(peakBytes / 1e6)} MB, ${ratio(memory)}: ${outcome(memory <= GROWTH_LIMITS.memory)}`,
    ];
  });
}

/** The Markdown for docs/performance.md. */
export function tablesOf(
  { machine, commit, dirty, command, threads, versions, rows, failures }: PeersRecord,
): string {
  const comparisons = rows.filter((row) => row.part !== "growth");
  const work = ["System", "Work", "Batch"];
  // A disturbed measurement of the peak is too low, and would flatter its row.
  const peak = Math.max(...comparisons.map((comparison) => comparison.peak ?? 0));
  const software = [machine.runtime, ...Object.entries(versions).map((pair) => pair.join(" "))].join(", ");
  const code = commit ? ` at commit ${commit.slice(0, 7)}${dirty ? " with local changes" : ""}` : "";
  return [
    `Measured by \`${command}\`${code}, with ${threads} of ${machine.cores} cores of ${machine.cpu} ` +
    `(${machine.platform}, ${machine.memoryGb} GB). ${software}.`,
    ...markdownTable(
      "Against the fastest peer",
      [...work, "native, µs", "Peers, µs", "Lead", "Target", "Result"],
      comparisons.flatMap(leadRow),
    ),
    ...markdownTable(
      "Solvers at equal accuracy",
      ["System", "Batch", "Goal", "Solver", "Fastest setting", "Reached"],
      comparisons.flatMap(solverRows),
    ),
    ...markdownTable("Use of the machine", [
      ...work,
      "GFLOP/s",
      "Share of peak",
      `Gain over one thread${threads === 2 ? ` (≥ ${ratio(TWO_THREAD_GAIN)})` : ""}`,
      `wasm's time (≤ ${ratio(WASM_SLOWDOWN)})`,
    ], comparisons.flatMap((comparison) => efficiencyRow(comparison, threads, peak))),
    ...markdownTable(
      "Ten times the work",
      [
        "System",
        "Cases × steps",
        `Time (≤ ${ratio(GROWTH_LIMITS.time)})`,
        `Peak memory (≤ ${ratio(GROWTH_LIMITS.memory)})`,
      ],
      rows.filter((row) => row.part === "growth").flatMap(growthRows),
    ),
    ...failures.length
      ? ["### Not measured", failures.map((line) => `- ${line.replace(/\s+/g, " ")}`).join("\n")]
      : [],
  ].join("\n\n");
}
