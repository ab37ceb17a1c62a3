// A time is a regression only if nothing else explains it: not luck, not the spread between runs, and not the machine.
import { sum } from "../../runtime/support/arrays.ts";
import { finiteOrNull, median } from "../statistics.ts";
import type { Outcome } from "./finding.ts";
import { exactly, isSelfReported, type Measure } from "./measure.ts";
import { QUANTITIES } from "./quantities.ts";
import { processCount, type Times, typical } from "./times.ts";

/** A night takes every time in the fewest processes, and in the most before it raises one. */
export const PROCESSES = { fewest: 3, most: 9 };
/** One process supports only a slowdown of this factor. Two runs of the same code can differ by a factor of two. */
const LONE_PROCESS_LIMIT = 3;

/** A time must lie this many standard deviations above the baseline, since a night judges dozens. */
const DEVIATIONS = 4;
/** What the logarithm of a time is taken to vary by from night to night, and how many nights that counts as. */
const ASSUMED_SPREAD = { ofSeveralProcesses: 0.02, ofOneProcess: 0.05, nights: 2 };
const NIGHTS_FOR_SPREAD = 30;

/** Nights whose reference loads differ by no more than this had the machine in the same state. */
const ALIKE = 1.08;
/** A contender may feel a slower machine this many times as much as the load does, in logarithms. */
const SENSITIVITY = 2;

type Load = "plainLoad" | "fmaLoad" | "trafficLoad";

function timesIn({ evidence }: Measure): Times {
  return evidence as Times;
}

function fastestOf(measure: Measure): number {
  return Math.min(...timesIn(measure).samples);
}

function busyShareOf(measure: Measure): number {
  return typical(timesIn(measure), "busy");
}

function loadRatio(run: Measure, earlier: Measure, load: Load): number {
  return typical(timesIn(run), load) / typical(timesIn(earlier), load);
}

/** How many times slower the machine was for `run`. Without the plain load, the two kernels have to do. */
function machineRatio(run: Measure, earlier: Measure): number {
  const loads: Load[] = timesIn(run).plainLoad && timesIn(earlier).plainLoad
    ? ["plainLoad"]
    : ["fmaLoad", "trafficLoad"];
  return Math.max(...loads.map((load) => loadRatio(run, earlier, load)));
}

/** The runs that were measured most like the candidate. A crowded night's times would hide a real slowdown. */
export function comparableRuns(series: Measure[], candidate: Measure): Measure[] {
  const preferring = (runs: Measure[], isWanted: (run: Measure) => boolean) =>
    runs.some(isWanted) ? runs.filter(isWanted) : runs;
  let runs = preferring(series, (run) => !isSelfReported(run));
  if (isSelfReported(candidate) || isSelfReported(runs[0])) return runs;
  runs = preferring(runs, (run) => timesIn(run).plainLoad !== undefined);
  runs = preferring(runs, (run) => busyShareOf(run) > 0 === busyShareOf(candidate) > 0);
  const distance = (run: Measure) => Math.abs(Math.log(machineRatio(candidate, run)));
  const closest = Math.min(...runs.map(distance));
  return preferring(runs, (run) => distance(run) <= closest + Math.log(ALIKE));
}

/**
 * The standard deviation of a time's logarithm from night to night. Each night is set against the median of itself
 * and its two neighbours. For noise that gives very nearly its variance, and a lasting change or a drift adds nothing.
 */
function spreadOf(runs: Measure[]): number {
  const logs = runs.slice(-NIGHTS_FOR_SPREAD).map((run) => Math.log(fastestOf(run)));
  const squares = logs.slice(1, -1).map((log, i) => (log - median(logs.slice(i, i + 3))) ** 2);
  const { nights, ofSeveralProcesses, ofOneProcess } = ASSUMED_SPREAD;
  const assumed = timesIn(runs[0]).plainLoad ? ofSeveralProcesses : ofOneProcess;
  return Math.sqrt((nights * assumed ** 2 + sum(squares)) / (nights + squares.length));
}

/** Judges a time against the median of `reference`, which are some of the comparable `runs`. */
export function compareTimes(reference: Measure[], candidate: Measure, runs: Measure[]): Outcome {
  const baseline = median(reference.map(({ estimate }) => estimate.value));
  const value = candidate.estimate.value! / baseline;
  if (isSelfReported(candidate) || reference.every(isSelfReported)) {
    return { status: "not judged", ratio: exactly(finiteOrNull(value)), note: "it is self-reported" };
  }
  const deviation = spreadOf(runs) * Math.sqrt(1 + 1 / reference.length);
  const limit = Math.max(QUANTITIES[candidate.quantity].least[0], Math.exp(DEVIATIONS * deviation));
  const machine = median(reference.map((run) => machineRatio(candidate, run)));
  const processes = processCount(timesIn(candidate));
  // The spread of a lone process is not known, so it gets no interval.
  const halfWidth = Math.exp(1.96 * deviation);
  const ratio = processes > 1 ? { value, low: value / halfWidth, high: value * halfWidth } : exactly(value);
  const earlierBatch = reference.at(-1)!.batch ?? candidate.batch;
  const notes = earlierBatch === candidate.batch
    ? []
    : [`the batch was ${earlierBatch}, and is ${candidate.batch}`];
  const outcome = (status: Outcome["status"], ...more: string[]): Outcome => (
    { status, ratio, note: [...more, ...notes].join("; ") || undefined }
  );

  // Even the fastest sample must be too slow. The machine can excuse a time, and never count against one.
  const slowdown = fastestOf(candidate) / baseline;
  const needed = processes < PROCESSES.most ? Math.max(limit, LONE_PROCESS_LIMIT) : limit;
  if (slowdown <= limit) {
    const wasBusy = reference.some((run) => busyShareOf(run) > 0);
    const gain = Math.min(machine, 1) ** SENSITIVITY / value;
    return outcome(!wasBusy && gain > (processes > 1 ? limit : needed) ? "improved" : "unchanged");
  }
  const busy = busyShareOf(candidate);
  const ofTheCode = slowdown * (1 - busy) / Math.max(machine, 1) ** SENSITIVITY;
  if (ofTheCode <= limit) return outcome("suspect", busy ? "the machine was busy" : "the machine was slower");
  if (ofTheCode <= needed) return outcome("suspect", "one run cannot tell this from noise");
  const kernelsRatio = (load: Load) => median(reference.map((run) => loadRatio(candidate, run, load)));
  const allKernels = Math.min(kernelsRatio("fmaLoad"), kernelsRatio("trafficLoad")) / machine > ALIKE;
  return { ...outcome("regressed"), ...allKernels && { allKernels } };
}
