// The contenders move a clock of the test's own, so the machine's speed plays no part.
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { busyWarnings } from "../../suites/timing/busy_machine.ts";
import { capacityOf } from "../../suites/timing/capacity.ts";
import { timeContenders } from "../../suites/timing/timing.ts";
import { assert, assertNear } from "../assert.ts";
import { shaped } from "./fixtures.ts";

let clock = 0;

/** `stepMilliseconds` is for one step of a whole batch, and may throw. */
function contender(id: string, stepMilliseconds: (cases: number) => number, more = {}) {
  const log = { opened: [] as number[], closed: 0, starts: 0, initial: new Float64Array() };
  const open = ({ cases }) => {
    log.opened.push(cases);
    return Promise.resolve({
      start(initial) {
        log.starts++;
        log.initial = initial;
        return Promise.resolve();
      },
      advance(frames) {
        clock += frames * stepMilliseconds(cases);
        return Promise.resolve(new Float32Array());
      },
      close: () => log.closed++,
    });
  };
  return { id, contender: { open }, log, ...more };
}

async function time(contenders, plan = {}, now = () => clock) {
  const { system = shaped(16) } = plan as { system? };
  const initial = (_: number, cases: number) =>
    Promise.resolve(new Float64Array(cases * system.points).map((_, i) => Math.floor(i / system.points)));
  const usual = {
    system,
    states: { initial },
    stateCount: 3,
    steps: 40,
    batch: 2,
    samples: 3,
    sampleSeconds: 1e-3,
  };
  const realNow = performance.now;
  performance.now = now;
  return await timeContenders(contenders, { ...usual, cpu: cpuTarget("wasm", 1), ...plan })
    .finally(() => performance.now = realNow);
}

Deno.test("each contender is timed on the batch that suits it", async () => {
  const contenders = [
    contender("all overhead", (cases) => 1 + cases * 1e-4),
    contender("no overhead", (cases) => cases),
    contender("small cache", (cases) => (0.05 + cases * 1e-3) * (cases > 128 ? 4 : 1)),
    contender("best alone", (cases) => cases ** 2),
    contender("little memory", (cases) => cases > 16 ? assert.fail("out of memory") : 1),
  ];
  const timings = await time(contenders, { bestBatch: true });
  assert.deepEqual(Object.values(timings).map(({ batch }) => batch!.cases), [1024, 2, 128, 1, 16]);
  assertNear(timings["all overhead"].batch!.seconds.value!, 40e-3 * (1 / 1024 + 1e-4), 1e-9);
  assert.deepEqual(contenders[1].log.opened, [1, 2], "a slow trial that promises nothing is not made");
  for (const { log } of contenders) assert.equal(log.closed, log.opened.length);
  const firstValues = contenders[0].log.initial.filter((_, i) => i % 16 === 0);
  assert.deepEqual([firstValues.length, ...firstValues.slice(0, 7)], [1024, 0, 1, 2, 0, 1, 2, 0]);
});

Deno.test("the batch stays within the memory cap, and stays put unless the best is asked for", async () => {
  const batchOf = async (plan) => (await time([contender("a", () => 1)], plan)).a.batch!.cases;
  assert.equal(await batchOf({ bestBatch: true, system: shaped(8192) }), 128);
  assert.equal(await batchOf({ batch: 5 }), 5);
});

Deno.test("a contender on a card may take the batch that fills it, and the others keep a CPU's", async () => {
  const capacity = capacityOf({ kind: "GPU", description: "A card", software: false });
  const timings = await time([contender("card", () => 1, { capacity }), contender("cpu", () => 1)], {
    bestBatch: true,
  });
  assert.deepEqual([timings.card.batch!.cases, timings.cpu.batch!.cases], [16384, 1024]);
  assert.equal(capacityOf({ kind: "GPU", description: "llvmpipe", software: true }), undefined);
});

Deno.test("a contender that fails in the middle of timing loses only its own timings", async () => {
  const errors: unknown[] = [];
  const bad = contender("bad", () => bad.log.starts > 14 ? assert.fail("late") : 1, {
    onFailure: (error: Error) => errors.push(error.message),
  });
  const timings = await time([bad, contender("good", () => 1)]);
  assert.deepEqual([errors, timings.bad, timings.good.batch!.samples.length], [["late"], {}, 3]);
  assert.equal(bad.log.closed, bad.log.opened.length);
  await assert.rejects(time([contender("ours", () => assert.fail("a bug"))]), /a bug/);
});

Deno.test("a model that times itself is believed, and is cut short like any other", async () => {
  const timeItself = (_, steps: number, repeats: number) => {
    clock += 1000;
    return Promise.resolve({ starting: repeats * 1e-3, advancing: repeats * steps * 1e-3 });
  };
  const model = { id: "a", contender: { open: () => Promise.resolve({ timeItself, close() {} }) } };
  const { single } = (await time([model], { steps: 5000 })).a;
  assertNear(single!.seconds.value!, 5.001, 1e-9);
  assert.equal(single!.steps, 20);
  // Its 20 frames took two calls of 16, and 5000 frames take 313.
  const bundled = { id: "a", contender: { ...model.contender, framesACall: 16 } };
  assertNear((await time([bundled], { steps: 5000 })).a.single!.seconds.value!, 0.001 + 313 * 0.01, 1e-9);
});

Deno.test("a busy machine is timed again, and is reported only if it stays busy", async () => {
  // A clock that jumps at every reading passes far more time than the processor gives.
  const run = async (isBusy: (starts: number) => boolean) => {
    const timed = contender("a", () => 1e3);
    const now = () => clock += isBusy(timed.log.starts) ? 1e3 : 0;
    const { a } = await time([timed], { attempts: 2, workloads: ["single"], steps: 20 }, now);
    return { starts: timed.log.starts, warnings: busyWarnings([{ timings: a } as never]) };
  };
  const quiet = await run(() => false);
  assert.deepEqual(quiet.warnings, []);
  assert.deepEqual(await run((starts) => starts <= quiet.starts), { starts: 2 * quiet.starts, warnings: [] });
  const busy = await run(() => true);
  assert.deepEqual([busy.starts, busy.warnings[0].kind], [2 * quiet.starts, "busy-machine"]);
});

Deno.test("a solver whose steps lengthen is timed over its whole run", async () => {
  const secondsOf = async (speedsUp: boolean) => {
    let frame = 0;
    const rollout = {
      start: () => Promise.resolve(frame = 0),
      advance(frames: number) {
        for (let i = 0; i < frames; i++) clock += frame++ < 50 ? 0.2 : 0.01;
        return Promise.resolve();
      },
      close() {},
    };
    const solver = { id: "a", contender: { open: () => Promise.resolve(rollout), speedsUp } };
    return (await time([solver], { steps: 550, workloads: ["single"] })).a.single!.seconds.value!;
  };
  assertNear(await secondsOf(true), 0.015, 1e-9);
  assertNear(await secondsOf(false), 0.11, 1e-9);
});
