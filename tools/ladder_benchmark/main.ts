import { join } from "node:path";
import { defineCommand } from "../../cli/command.ts";
import { choice, integer, orAll, path, repeated, withDefault } from "../../cli/flags/flag_types.ts";
import { ENGINE_FLAGS } from "../../cli/flags/shared_flags.ts";
import { number, ratio } from "../../reports/numbers.ts";
import { type CpuTarget, cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { secondsSince } from "../../runtime/support/clock.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { testStates } from "../../solvers/truth/test_states.ts";
import { type CaseSet, scoreContender } from "../../suites/accuracy/roll_out.ts";
import { groundTruth } from "../../suites/accuracy/truth.ts";
import { Cache } from "../../suites/cache.ts";
import type { Scores } from "../../suites/results/results.ts";
import { median } from "../../suites/statistics.ts";
import { longestRun, sizesFor } from "../../suites/study/profiles.ts";
import { TimedRun } from "../../suites/timing/timed_run.ts";
import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { readModel } from "../../surrogate/model_file.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import type { Contender } from "../../systems/contender.ts";
import { markdownTable, runTool } from "../tool.ts";
import { type Checkout, firstRelease, thisCheckout } from "./checkout.ts";

const SYSTEMS = ["ks", "burgers1d", "burgers2d"] as const;
/** Long enough that no solver's rollout is cut short. */
const SAMPLE_SECONDS = 10;
/** A spectral setting for each number of dimensions, on which a lone case is set against a batch. */
const SPECTRAL: Record<string, SolverSetting> = {
  ks: { scheme: "etdrk4", points: 64, dt: 0.5, precision: "float32" },
  burgers2d: { scheme: "etdrk4", points: 48, dt: 0.01, precision: "float32" },
};

async function selectionOf(name: string, target: CpuTarget): Promise<CaseSet> {
  const system = builtInSystem(name);
  const { selectionCases: cases, steps, batch } = sizesFor(system, "quick");
  const truth = await groundTruth(system, target, new Cache(), {
    seed: 0,
    set: "selection",
    cases,
    steps,
    batch,
  });
  const otherStates = (cases: number) => testStates(system, target, { seed: 0, set: "stability", cases });
  return { system, truth: { ...truth, otherStates }, cases, steps, batch };
}

/** Searches twice: with no kernel compiled yet, and then with all of them. */
async function search(checkout: Checkout, selection: CaseSet, goal: Scores) {
  const timed = async () => {
    const started = performance.now();
    const ladder = await checkout.openLadder(selection);
    const finalists = (await ladder.match(goal)).filter((trial) => ladder.matches(goal).includes(trial));
    return { finalists, trials: ladder.trials.length, seconds: secondsSince(started) };
  };
  const usualCache = Deno.env.get("FAIRSTEP_CACHE") ?? "";
  const emptyCache = await Deno.makeTempDir({ prefix: "fairstep-ladder-" });
  Deno.env.set("FAIRSTEP_CACHE", emptyCache);
  try {
    const cold = await timed();
    return { checkout, ...await timed(), coldSeconds: cold.seconds };
  } finally {
    Deno.env.set("FAIRSTEP_CACHE", usualCache);
    await Deno.remove(emptyCache, { recursive: true });
  }
}

/** The median seconds a case of each run. They take turns, one sample a round. */
async function timeSideBySide(
  runs: { contender: Contender; cases: number }[],
  { system, truth, cases: stateCount }: CaseSet,
  samples: number,
): Promise<number[]> {
  using resources = new DisposableStack();
  const steps = longestRun(sizesFor(system, "quick"));
  const opened: TimedRun[] = [];
  for (const { contender, cases } of runs) {
    const setup = { system, states: truth, stateCount, steps, sampleSeconds: SAMPLE_SECONDS };
    opened.push(resources.adopt(await TimedRun.open(contender, cases, setup), (run) => run.close()));
  }
  const seconds = opened.map((): number[] => []);
  for (let round = 0; round < samples; round++) {
    for (const [i, run] of opened.entries()) {
      run.repeats = Math.ceil(0.01 / (run.estimatedSeconds * run.cases));
      seconds[i].push((await run.sample()).caseSeconds);
    }
  }
  return seconds.map(median);
}

const micros = (seconds: number) => number(1e6 * seconds);

await runTool(
  "ladder",
  defineCommand({
    description:
      "Searches the ladder at the accuracy of each bundled model, times the solvers that it chooses, and " +
      "prints the tables of docs/solvers.md.",
    arguments: {},
    flags: {
      system: repeated(choice(SYSTEMS, "measure only this system")),
      against: path(
        "FOLDER",
        "a checkout of fairstep 0.1.0 to run side by side, whose models then set the accuracy",
      ),
      samples: withDefault(integer("the samples of each time", { max: 1000 }), 15),
      threads: ENGINE_FLAGS.threads,
    },
    examples: ["ladder --against ../fairstep-0.1.0", "ladder --system ks"],

    async run({ flags }) {
      const target = cpuTarget("auto", flags.threads);
      const checkouts = [
        ...flags.against ? [await firstRelease(flags.against, target)] : [],
        thisCheckout(target),
      ];
      const rows: Record<"chosen" | "searches" | "lone", string[][]> = { chosen: [], searches: [], lone: [] };
      for (const name of orAll(flags.system, SYSTEMS)) {
        const selection = await selectionOf(name, target);
        const model = await readModel(join(checkouts[0].models, `${name}.safetensors`));
        const network = networkContender(selection.system, model, cpuEngine(target));
        const goal = await scoreContender(network, selection, { headlineOnly: true });

        const searches = [];
        for (const checkout of checkouts) searches.push(await search(checkout, selection, goal));
        for (const { checkout, trials, coldSeconds, seconds } of searches) {
          rows.searches.push([name, checkout.label, `${trials}`, number(coldSeconds), number(seconds)]);
        }

        const finalists = searches.flatMap(({ checkout, finalists }) =>
          finalists.map(({ setting }) => ({ checkout, setting, contender: checkout.solver(name, setting) }))
        );
        for (const cases of [1, selection.batch, 8 * selection.batch]) {
          const seconds = await timeSideBySide(
            finalists.map((run) => ({ ...run, cases })),
            selection,
            flags.samples,
          );
          const timed = finalists.map((run, i) => ({ ...run, seconds: seconds[i] })).sort((a, b) =>
            a.seconds - b.seconds
          );
          const fastest = checkouts.map((checkout) => timed.find((run) => run.checkout === checkout)!);
          for (const { checkout, setting, seconds } of fastest) {
            const gain = ratio(fastest[0].seconds / seconds);
            rows.chosen.push([
              name,
              `${cases}`,
              checkout.label,
              describeSetting(setting),
              micros(seconds),
              gain,
            ]);
          }
        }

        if (!(name in SPECTRAL)) continue;
        const runs = checkouts.flatMap((checkout) =>
          [1, 32].map((cases) => ({ contender: checkout.solver(name, SPECTRAL[name]), cases }))
        );
        const seconds = await timeSideBySide(runs, selection, flags.samples);
        checkouts.forEach(({ label }, i) => {
          const [alone, inBatch] = seconds.slice(2 * i);
          const setting = describeSetting(SPECTRAL[name]);
          rows.lone.push([name, label, setting, micros(alone), micros(inBatch), ratio(alone / inBatch)]);
        });
      }
      console.log([
        ...markdownTable(
          "The chosen solvers",
          ["System", "Cases", "Code", "Setting", "µs a case", "Gain"],
          rows.chosen,
        ),
        ...markdownTable(
          "The search",
          ["System", "Code", "Rungs scored", "Cold, s", "Warm, s"],
          rows.searches,
        ),
        ...markdownTable(
          "A lone spectral case",
          ["System", "Code", "Setting", "Alone, µs", "In a batch of 32, µs", "Ratio"],
          rows.lone,
        ),
      ].join("\n\n"));
    },
  }),
);
