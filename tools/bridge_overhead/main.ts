// Measures what the bridge adds to a Python model that takes 1 ms a step, against its user's own loop:
//   deno run -A tools/bridge_overhead/main.ts [--python PATH] [numpy] [torch] [jax]
// It exits with 1 if a timed rollout is 5% slower or more.
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { secondsSince } from "../../runtime/support/clock.ts";
import { rolloutSize } from "../../suites/accuracy/roll_out.ts";
import { median } from "../../suites/statistics.ts";
import { findInterpreter } from "../../surrogate/external/launch.ts";
import { loadContender } from "../../surrogate/external/load_contender.ts";
import { ProcessGroup } from "../../surrogate/external/process_group.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { stateShape, stateSize, type System } from "../../systems/system.ts";

const STEP_SECONDS = 1e-3;
const STEPS = 200;
const ROUNDS = 7;
/** One process can be several per cent slower than the next for as long as it lives, so fresh ones take turns. */
const PROCESS_PAIRS = 5;
const LARGEST_OVERHEAD = 0.05;
const WORKLOADS = [
  { system: builtInSystem("ks"), cases: 1 },
  { system: builtInSystem("ks"), cases: 16 },
  { system: builtInSystem("burgers2d"), cases: 1 },
];

const { values: { python }, positionals } = parseArgs({
  options: { python: { type: "string" } },
  allowPositionals: true,
});
const request = { name: "model", path: fileURLToPath(new URL("models.py", import.meta.url)), python };

/** The user's own loop, in a process of its own that is paused between rollouts, as the bridge's is. */
class OwnLoop implements Disposable {
  readonly #group = new ProcessGroup({ command: findInterpreter(request), args: [request.path] });
  readonly #requests = this.#group.child.stdin.getWriter();
  readonly #answers = createInterface(Readable.from(this.#group.child.stdout))[Symbol.asyncIterator]();

  constructor() {
    this.#group.child.ref();
  }

  async seconds(layers: number, shape: number[]): Promise<number> {
    this.#group.resume();
    await this.#requests.write(
      new TextEncoder().encode(JSON.stringify({ layers, shape, steps: STEPS }) + "\n"),
    );
    const { value, done } = await this.#answers.next();
    if (done) throw new Error(await new Response(this.#group.child.stderr).text());
    this.#group.pause();
    return Number(value);
  }

  [Symbol.dispose](): void {
    this.#group.kill();
  }
}

/** Each round takes one rollout of each kind, so a slow spell of the machine falls on all alike. */
async function measure(own: OwnLoop, system: System, cases: number) {
  const shape = [cases, ...stateShape(system)];
  let layers = 8;
  for (let tries = 0; tries < 3; tries++) {
    const seconds = Math.min(await own.seconds(layers, shape), await own.seconds(layers, shape));
    layers = Math.max(1, Math.round(layers * STEP_SECONDS * STEPS / seconds));
  }
  Deno.env.set("BRIDGE_LAYERS", String(layers));
  await using model = await loadContender(request, system);
  const size = rolloutSize(system, cases, STEPS);
  const rollout = await model.contender.open(size);
  const initial = new Float64Array(cases * stateSize(system)).fill(0.5);

  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const { starting, advancing } = await rollout.timeItself!(initial, STEPS, 1);
    const ownSeconds = await own.seconds(layers, shape);
    const started = performance.now();
    await rollout.start(initial);
    for (let done = 0; done < STEPS; done += size.frames) {
      await rollout.advance(Math.min(size.frames, STEPS - done));
    }
    rounds.push({ ownSeconds, timed: starting + advancing, whole: secondsSince(started) });
  }
  return {
    facts: model.facts,
    stepSeconds: median(rounds.map(({ ownSeconds }) => ownSeconds)) / STEPS,
    timed: median(rounds.map(({ timed, ownSeconds }) => timed / ownSeconds)) - 1,
    whole: median(rounds.map(({ whole, ownSeconds }) => whole / ownSeconds)) - 1,
  };
}

const percent = (share: number): string => `${share < 0 ? "−" : "+"}${Math.abs(100 * share).toFixed(1)}%`;

console.log("| Framework | States | Own loop, a step | As timed | With the frames handed over |");
console.log("| --- | --- | --- | --- | --- |");
for (const framework of positionals.length ? positionals : ["numpy", "torch", "jax"]) {
  Deno.env.set("BRIDGE_FRAMEWORK", framework);
  const pairs: Awaited<ReturnType<typeof measure>>[][] = [];
  for (let pair = 0; pair < PROCESS_PAIRS; pair++) {
    using own = new OwnLoop();
    const rows = [];
    for (const { system, cases } of WORKLOADS) rows.push(await measure(own, system, cases));
    pairs.push(rows);
  }
  for (const [index, { system, cases }] of WORKLOADS.entries()) {
    const rows = pairs.map((rows) => rows[index]);
    const { facts } = rows[0];
    const stepSeconds = median(rows.map((row) => row.stepSeconds));
    const timed = median(rows.map((row) => row.timed));
    const whole = median(rows.map((row) => row.whole));
    const cells = [
      `${facts.framework} ${facts.version}, ${facts.device!.name}`,
      [cases, ...stateShape(system)].join(" × "),
      `${(1000 * stepSeconds).toFixed(2)} ms`,
      percent(timed),
      percent(whole),
    ];
    console.log(`| ${cells.join(" | ")} |`);
    if (timed >= LARGEST_OVERHEAD) Deno.exitCode = 1;
  }
}
