import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { readSafetensors } from "../../runtime/formats/safetensors.ts";
import { bytesOf } from "../../runtime/support/arrays.ts";
import { digest } from "../../runtime/support/digest.ts";
import { finishedJobs } from "../../suites/results/job_queries.ts";
import { readResults } from "../../suites/results/results_file.ts";
import { FREQUENT_CHECKPOINTS } from "./faults.ts";
import type { TreeCopy } from "./tree_copy.ts";
import { type Tally, textOf, type TrialPlan } from "./trial.ts";

/** Runs `all` on a small disk of its own, which grows each time that it fills up. Needs Linux's namespaces. */
const GROWING_DISK = `disk=$1 copy=$2; shift 2
mount -t tmpfs -o size=16k tmpfs "$disk" || exit
for size in 128k 256k 512k 768k 1m 1500k 2m 3m 1g; do
  FAIRSTEP_CACHE="$disk/cache" "$@" --out "$disk/out" >/dev/null && exec cp -R "$disk/out" "$copy"
  echo full
  mount -o remount,size=$size "$disk"
done
exit 1`;

interface Stop {
  signal: Deno.Signal;
  ms: number;
  /** Counts `ms` from when a checkpoint is there, and not from the start. */
  inTraining: boolean;
}

/** Every weight and every score of a run: all but its times, and the rungs that times pick. */
async function bitsOf(out: string): Promise<string> {
  const parts: (string | Uint8Array)[] = [];
  for (const job of finishedJobs(await readResults(out))) {
    const { tensors } = await readSafetensors(join(out, job.model!.file));
    const scores = job.contenders.filter(({ role }) => role !== "solver").map((c) => [c.scores, c.stability]);
    parts.push(
      JSON.stringify([job.truth, job.model!.training?.curve, job.uncertainty, job.examples, scores]),
      ...Object.values(tensors).map(({ data }) => bytesOf(data)),
    );
  }
  return digest(...parts);
}

/** Stops `all` at random moments and starts it again, from an empty cache, until it ends. */
export async function* interruptionTrials(tree: TreeCopy, { study }: TrialPlan): AsyncGenerator<Tally> {
  using _edit = tree.plant(FREQUENT_CHECKPOINTS);
  const all = ["all", ...study];
  const hasCheckpoint = (name: string): boolean => {
    const jobs = tree.path(name, "jobs");
    return existsSync(jobs) && readdirSync(jobs).some((file) => file.endsWith(".checkpoint"));
  };
  const run = async (name: string, stop?: Stop): Promise<"stopped" | "done"> => {
    const child = tree.spawn([...all, "--out", tree.path(name)], tree.path(`${name}-cache`));
    let sent = false;
    let due = Infinity;
    const watch = stop && setInterval(() => {
      if (!stop.inTraining || hasCheckpoint(name)) due = Math.min(due, performance.now() + stop.ms);
      if (sent || performance.now() < due) return;
      sent = true;
      child.kill(stop.signal);
    }, 5);
    const { success, stderr } = await child.output();
    clearInterval(watch);
    if (!success && !sent) throw new Error(`Cannot go on: the run "${name}" broke.\n${textOf(stderr)}`);
    return success ? "done" : "stopped";
  };

  const started = performance.now();
  await run("unbroken");
  const duration = performance.now() - started;
  const expected = await bitsOf(tree.path("unbroken"));

  for (const [signal, wanted] of [["SIGKILL", 20], ["SIGINT", 5]] as const) {
    let stops = 0;
    let sound = 0;
    let checkpoints = 0;
    for (let chain = 0; stops < wanted; chain++) {
      const name = `${signal}-${chain}`;
      const before = stops;
      // A resumed run has less left to do, so short waits are what spread the stops over its whole length.
      const next = (): Stop | undefined => {
        // Training is a small part of a small study, so every other stop is aimed at it.
        const inTraining = stops % 2 === 0;
        const ms = Math.random() * duration / (inTraining ? 30 : 2);
        return stops < wanted ? { signal, ms, inTraining } : undefined;
      };
      while (await run(name, next()) === "stopped") {
        stops++;
        if (hasCheckpoint(name)) checkpoints++;
      }
      const same = await bitsOf(tree.path(name)) === expected;
      if (same) sound += stops - before;
      console.error(`${name}: ${stops - before} stops, then ${same ? "the same" : "OTHER"} bits`);
    }
    const what = `${signal}s that ended in the same bits (${checkpoints} left a checkpoint)`;
    yield { what, count: sound, of: stops, met: sound === stops };
  }

  const disk = tree.path("disk");
  const copy = tree.path("from-disk");
  await Deno.mkdir(disk);
  const { success, stdout, stderr } = await new Deno.Command("unshare", {
    args: [
      "--map-root-user",
      "--mount",
      "sh",
      "-c",
      GROWING_DISK,
      "sh",
      disk,
      copy,
      ...tree.commandLine(all),
    ],
  }).output();
  if (!success) throw new Error(`Cannot go on: the run on a small disk broke.\n${textOf(stderr)}`);
  console.error(textOf(stderr).split("\n").filter((line) => /Cannot|failed/.test(line)).join("\n"));
  const fills = textOf(stdout).match(/full/g)?.length ?? 0;
  const same = await bitsOf(copy) === expected;
  yield {
    what: "full disks that ended in the same bits",
    count: same ? fills : 0,
    of: fills,
    met: same && fills > 0,
  };
}
