import { number, percent, ratio, scientific, withInterval } from "../../reports/numbers.ts";
import { median } from "../../suites/statistics.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { presetsOf } from "../../systems/presets/presets.ts";
import { type Entry, type Growth, PEERS_OF, type PeersRecord, type Race, RIVALS } from "./record.ts";
import { SOLVER_COURSES } from "./solver_cases.ts";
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

function table(title: string, columns: string[], rows: string[][]): string[] {
  const line = (cells: string[]) => `| ${cells.join(" | ")} |`;
  return rows.length
    ? [`### ${title}`, [columns, columns.map(() => "---"), ...rows].map(line).join("\n")]
    : [];
}

const verdict = (met: boolean): string => met ? MET : MISS;
const micros = (entry?: Entry): string => entry ? number(1e6 * median(entry.samples)) : NONE;

function workOf({ system, part, batch, points }: Race): string[] {
  const recipe = part === "train" && batch === presetsOf(builtInSystem(system)).tuned.batch
    ? " (recipe)"
    : "";
  const work = {
    rollout: "Rollout",
    train: "Training",
    solver: "Solver",
    "plain-c": `RK4, ${points} points`,
  };
  return [system, work[part], batch + recipe];
}

function leadRow(race: Race): string[][] {
  const peers = peersBySpeed(race);
  const lead = timeRatio(race, peers[0]);
  if (!lead) return [];
  const met = lead.value! >= leadTarget(race);
  return [[
    ...workOf(race),
    micros(race.entries.native),
    peers.map((peer) => `${RIVALS[peer]} ${micros(race.entries[peer])}`).join(", "),
    withInterval(lead, ratio),
    ratio(leadTarget(race)),
    // A peer that was left out might have been the fastest.
    met && peers.length < PEERS_OF[race.part].length ? "not all peers ran" : verdict(met),
  ]];
}

function efficiencyRow(race: Race, threads: number, peak: number): string[][] {
  if (race.part === "plain-c") return [];
  const rate = race.flops && race.flops / median(race.entries.native.samples);
  const wanted = peakTarget(race);
  const share = rate && rate / peak;
  const gain = timeRatio(race, "one-thread")?.value;
  const slowdown = timeRatio(race, "wasm")?.value;
  if (!rate && !gain && !slowdown) return [];
  return [[
    ...workOf(race),
    rate ? `${number(rate / 1e9)} of ${number(peak / 1e9)}` : NONE,
    share
      ? percent(share) + (wanted ? `, target ${percent(wanted)}: ${verdict(share >= wanted)}` : "")
      : NONE,
    gain ? ratio(gain) + (threads === 2 ? `: ${verdict(gain >= TWO_THREAD_GAIN)}` : "") : NONE,
    slowdown ? `${ratio(slowdown)}: ${verdict(slowdown <= WASM_SLOWDOWN)}` : NONE,
  ]];
}

function solverRows({ system, part, entries }: Race): string[][] {
  if (part !== "solver") return [];
  const { goal } = SOLVER_COURSES[system];
  const { chaotic } = builtInSystem(system);
  const format = chaotic ? number : scientific;
  return (["native", "exponax"] as const).flatMap((name) => {
    const entry = entries[name];
    const wanted = `${chaotic ? "valid time ≥" : "MSE ≤"} ${format(goal)}`;
    return entry ? [[system, wanted, name, entry.setting, format(entry.accuracy)]] : [];
  });
}

function growthRows({ system, base, moreCases, moreSteps }: Growth): string[][] {
  return [moreCases, moreSteps].map(({ cases, steps, seconds, peakBytes }) => {
    const time = seconds / base.seconds;
    const memory = peakBytes / base.peakBytes;
    return [
      system,
      `${base.cases} × ${base.steps} to ${cases} × ${steps}`,
      `${ratio(time)}: ${verdict(time <= GROWTH_LIMITS.time)}`,
      `${number(peakBytes / 1e6)} MB, ${ratio(memory)}: ${verdict(memory <= GROWTH_LIMITS.memory)}`,
    ];
  });
}

/** The Markdown for docs/performance.md. */
export function tablesOf(
  { machine, commit, dirty, command, threads, versions, rows, failures }: PeersRecord,
): string {
  const races = rows.filter((row) => row.part !== "growth");
  const work = ["System", "Work", "Batch"];
  // A disturbed measurement of the peak is too low, and would flatter its row.
  const peak = Math.max(...races.map((race) => race.peak ?? 0));
  const software = [machine.runtime, ...Object.entries(versions).map((pair) => pair.join(" "))].join(", ");
  const code = commit ? ` at commit ${commit.slice(0, 7)}${dirty ? " with local changes" : ""}` : "";
  return [
    `Measured by \`${command}\`${code}, with ${threads} of ${machine.cores} cores of ${machine.cpu} ` +
    `(${machine.platform}, ${machine.memoryGb} GB). ${software}.`,
    ...table(
      "Against the fastest peer",
      [...work, "native, µs", "Peers, µs", "Lead", "Target", "Result"],
      races.flatMap(leadRow),
    ),
    ...table(
      "Solvers at equal accuracy",
      ["System", "Goal", "Solver", "Fastest setting", "Reached"],
      races.flatMap(solverRows),
    ),
    ...table("Use of the machine", [
      ...work,
      "GFLOP/s",
      "Share of peak",
      `Gain over one thread${threads === 2 ? ` (≥ ${ratio(TWO_THREAD_GAIN)})` : ""}`,
      `wasm's time (≤ ${ratio(WASM_SLOWDOWN)})`,
    ], races.flatMap((race) => efficiencyRow(race, threads, peak))),
    ...table(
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
