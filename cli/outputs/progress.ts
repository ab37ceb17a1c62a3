// All that goes to standard error passes through here, so that a message never lands inside a bar.
import { secondsSince } from "../../runtime/support/clock.ts";
import type { Reporting } from "../../suites/study/run_options.ts";
import { printable } from "./printable.ts";
import { TimeLeft } from "./time_left.ts";

const BAR_WIDTH = 24;
const REDRAW_MS = 100;
/** Without a terminal, the time between lines. A stage that will take longer says so as soon as it knows. */
const PLAIN_LINE_MS = 10_000;

const WARNING = "Warning: ";

let barIsShown = false;
let isQuiet = false;

/** From now on, only warnings and errors are printed. */
export function beQuiet(): void {
  isQuiet = true;
}

/** Synchronous, because kernels can hold the event loop for the whole of a stage. */
function write(text: string): void {
  let bytes = new TextEncoder().encode((barIsShown ? "\r\x1b[K" : "") + printable(text));
  barIsShown = false;
  try {
    while (bytes.length) bytes = bytes.subarray(Deno.stderr.writeSync(bytes));
  } catch {
    // A closed pipe is no reason to lose the work.
  }
}

/** Prints a line on standard error. With `--quiet`, only if it starts as a warning does. */
export function note(message: string): void {
  if (!isQuiet || message.startsWith(WARNING)) write(`${message}\n`);
}

/** Says where copies of replaced files went, if any were made. */
export function noteKept(folder: string | undefined): void {
  if (folder) note(`The files that were replaced are kept in ${folder}`);
}

/** Prints a reason to doubt the results, even with `--quiet`. */
export function warn(message: string): void {
  note(WARNING + message);
}

/** Prints why a command failed, even with `--quiet`. */
export function printError(message: string): void {
  write(`${message}\n`);
}

export function formatDuration(seconds: number): string {
  if (seconds < 9.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  if (whole < 60) return `${whole} s`;
  if (minutes < 60) return `${minutes} min ${whole % 60} s`;
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days ${hours % 24} h`;
}

export interface Progress {
  /** Cheap enough to call at every step. It may be passed on as a callback. */
  update: (done: number, total: number) => void;
  /** Ends the stage with a line that gives its time. */
  finish: () => void;
}

/** Shows a stage: a bar with the time left on a terminal, and a plain line now and then elsewhere. */
export function startProgress(label: string): Progress {
  const terminal = !isQuiet && Deno.stderr.isTerminal() && Deno.env.get("TERM") !== "dumb";
  const started = performance.now();
  let shown = started;
  const timeLeft = new TimeLeft();
  let hasEstimated = false;

  const draw = (line: string) => {
    write(line.slice(0, terminalWidth() - 1));
    barIsShown = true;
  };
  if (terminal) draw(`${label} …`);

  return {
    update(done, total) {
      const time = performance.now();
      const share = total > 0 ? Math.min(1, Math.max(0, done / total)) : 0;
      timeLeft.add(time / 1000, share);
      const isDue = time - shown >= (terminal ? REDRAW_MS : PLAIN_LINE_MS);
      if (!isDue && hasEstimated) return;
      const left = timeLeft.seconds();
      hasEstimated ||= left !== undefined;
      if (!isDue && !(left && 1000 * left > PLAIN_LINE_MS)) return;
      shown = time;
      const status = `${Math.floor(100 * share)}%${left ? `, ${formatDuration(left)} left` : ""}`;
      if (terminal) draw(`${label} ${"█".repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, "░")} ${status}`);
      else note(`${label}: ${status}`);
    },
    finish: () => note(`${label}: done in ${formatDuration(secondsSince(started))}`),
  };
}

function terminalWidth(): number {
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}

/** Runs `work` as one stage. */
export async function withProgress<T>(
  label: string,
  work: (update: Progress["update"]) => Promise<T>,
): Promise<T> {
  const { update, finish } = startProgress(label);
  const result = await work(update);
  finish();
  return result;
}

/** Runs `work`, showing each stage that it names until it names the next, or has something to say. */
export async function withStages<T>(work: (reporting: Required<Reporting>) => Promise<T>): Promise<T> {
  let current: { stage: string; progress: Progress } | undefined;
  const finish = () => {
    current?.progress.finish();
    current = undefined;
  };
  const result = await work({
    progress(stage, done, total) {
      if (current?.stage !== stage) finish();
      current ??= { stage, progress: startProgress(stage) };
      current.progress.update(done, total);
    },
    abandonStage() {
      current = undefined;
    },
    note(line) {
      finish();
      note(line);
    },
    warn(line) {
      finish();
      warn(line);
    },
  });
  finish();
  return result;
}
