// Times the same solvers, rollouts and training updates on a machine's CPU and GPUs.
import { maxAbs, range } from "../../runtime/support/arrays.ts";
import { messageOf, RunError } from "../../runtime/support/errors.ts";
import { Random } from "../../runtime/support/random.ts";
import { describeSetting, type SolverSetting } from "../../solvers/solver_setting.ts";
import { stableTimeStep } from "../../solvers/stability.ts";
import { bundledModel } from "../../surrogate/bundled.ts";
import { networkOf } from "../../surrogate/model.ts";
import { networkContender } from "../../surrogate/predict.ts";
import { recipeFor } from "../../surrogate/training/recipe.ts";
import type { Contender } from "../../systems/contender.ts";
import type { System } from "../../systems/system.ts";
import type { Platform } from "../platform/platform.ts";
import { timeWork } from "../platform/time_work.ts";
import type { Tick } from "../study/run_options.ts";
import { timeContenders, type TimedContender } from "../timing/timing.ts";
import type { HardwareTime } from "./hardware_file.ts";

const FRAMES = 100;
/** Where the search for each contender's best batch begins. */
const FIRST_BATCH = 8;
const SAMPLES = 5;
/** Of a system's time. Compiling and the search for batches take the rest. */
const SHARES = { eachWorkload: 0.2, updates: 0.15 };
/** An engine's first frames must be the CPU's to within this share of their largest value. */
const AGREEMENT = { frames: 2, cases: 2, tolerance: 1e-3 };

interface RolloutWork {
  work: string;
  on(platform: Platform): Contender;
}

/** Takes about `seconds`, unless the shortest samples take longer. The first platform is the CPU. */
export async function timeHardware(
  system: System,
  platforms: Platform[],
  seconds: number,
  tick?: Tick,
): Promise<HardwareTime[]> {
  const model = await bundledModel(system);
  const random = new Random(0, "hardware");
  const states = range(FIRST_BATCH).map(() => [...system.trainingState(random)]);
  const initial = (cases: number) => Float64Array.from(states.slice(0, cases).flat());
  const works: RolloutWork[] = [
    ...solverSettings(system, maxAbs(initial(FIRST_BATCH))).map((setting): RolloutWork => ({
      work: describeSetting(setting),
      on: (platform) => platform.solver(system, setting, { blowUp: "continue" }),
    })),
    { work: "DenseED rollout", on: ({ engine }) => networkContender(system, model, engine) },
  ];

  const failures = new Map<string, string>();
  const entries = works.flatMap(({ work, on }) =>
    platforms.map((platform) => ({ id: `${work} on ${platform.name}`, work, on, platform }))
  );
  const contenders: TimedContender[] = [];
  for (const { id, on, platform } of entries) {
    const onFailure = (error: unknown) => void failures.set(id, messageOf(error));
    try {
      if (platform !== platforms[0]) {
        await checkAgreement(on(platform), on(platforms[0]), initial(AGREEMENT.cases));
      }
      contenders.push({ id, contender: on(platform), capacity: platform.capacity, onFailure });
    } catch (error) {
      onFailure(error);
    }
  }
  const leastSeconds = SHARES.eachWorkload * seconds;
  const timings = await timeContenders(contenders, {
    system,
    states: { initial: (_, cases) => Promise.resolve(initial(cases)) },
    stateCount: FIRST_BATCH,
    steps: FRAMES,
    batch: FIRST_BATCH,
    bestBatch: true,
    samples: SAMPLES,
    sampleSeconds: leastSeconds / (SAMPLES * entries.length),
    leastSeconds,
    cpu: platforms[0].cpu,
  }, tick);

  const times = entries.flatMap(({ id, work, platform }) =>
    (["single", "batch"] as const).map((workload): HardwareTime => {
      const timing = timings[id]?.[workload];
      const about = { system: system.name, work, engine: platform.name, workload, cases: timing?.cases ?? 0 };
      if (!timing?.seconds.value) return { ...about, seconds: null, failure: failures.get(id) };
      return { ...about, seconds: timing.seconds.value / FRAMES, busy: Boolean(timing.busy) };
    })
  );

  const recipe = recipeFor(system, "quick");
  const work = {
    kind: "train",
    system,
    network: networkOf(model, system),
    recipe,
    cases: recipe.batch,
  } as const;
  for (const { name, engine } of platforms) {
    const outcome = await timeWork(engine, work, SHARES.updates * seconds / platforms.length).then(
      (seconds) => ({ seconds }),
      (error) => ({ seconds: null, failure: messageOf(error) }),
    );
    const about = { system: system.name, work: "DenseED training", engine: name, cases: recipe.batch };
    times.push({ ...about, workload: "update", ...outcome });
  }
  return times;
}

/** A spectral and a finite-difference solver on the system's own grid, each with a step that is stable. */
function solverSettings(system: System, amplitude: number): SolverSetting[] {
  const { points, dt } = system;
  const families = [{ scheme: "krogstad" }, { scheme: "rk4", discretisation: "central4-skew" }] as const;
  return families.map((family) => {
    const setting = { ...family, points, dt, precision: "float32" } as const;
    // The system's own amplitude keeps the setting the same on every machine, unless a state goes beyond it.
    const longest = stableTimeStep(system, setting, Math.max(system.amplitude, amplitude));
    return { ...setting, dt: dt / Math.max(1, Math.ceil(dt / longest)) };
  });
}

/** A time says nothing if the frames are wrong, and this may be the first run on a card of its kind. */
async function checkAgreement(contender: Contender, onCpu: Contender, initial: Float64Array): Promise<void> {
  const framesOf = async (each: Contender) => {
    const rollout = await each.open(AGREEMENT);
    try {
      await rollout.start(initial);
      return (await rollout.advance(AGREEMENT.frames)).slice();
    } finally {
      rollout.close();
    }
  };
  const expected = await framesOf(onCpu);
  const difference = maxAbs((await framesOf(contender)).map((value, i) => value - expected[i]));
  if (difference <= AGREEMENT.tolerance * maxAbs(expected)) return;
  throw new RunError(
    `Its frames differ from the CPU's by ${
      difference.toPrecision(2)
    }. Update the driver, or use another engine`,
  );
}
