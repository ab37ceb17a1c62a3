// The rule for times, on simulated machines. `deno task trials` measures its rates on a real one.
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { isRegression } from "../../suites/regression/finding.ts";
import { judge } from "../../suites/regression/judge.ts";
import { judgeNight } from "../../suites/regression/judge_night.ts";
import { assert, assertAtMost, assertNear } from "../assert.ts";
import { snapshot, time } from "./fixtures.ts";

/** `measures` gives the times of one more process. */
async function night(baseline, measures) {
  const tonight = snapshot([]);
  let processes = 0;
  const findings = await judgeNight(baseline, tonight, () => Promise.resolve(measures(processes++)));
  return { tonight, findings, processes, ...findings[0] };
}

async function goodNights(count, measures) {
  const nights = [];
  for (const i of range(count)) nights.push((await night([], () => measures(i))).tonight);
  return nights;
}

/**
 * Each time has a factor for the night (`between`) and one for the process (`within`, and a quarter more by the chance
 * `unlucky`), which no load sees. A process finds no quiet moment by the chance `crowded`, and a whole night by
 * `crowdedNight`. That costs up to 60%, of which the load feels as little as 0.6 in logarithms.
 */
const MACHINES = {
  quiet: { between: 0.015, within: 0.02, unlucky: 0.1, crowded: 0.2, crowdedNight: 0, busy: 0 },
  shared: { between: 0.02, within: 0.04, unlucky: 0.3, crowded: 0.5, crowdedNight: 0.3, busy: 0 },
  loaded: { between: 0.05, within: 0.15, unlucky: 0.3, crowded: 0.8, crowdedNight: 0.5, busy: 0.9 },
};
const TIMES = 12;

/** The processes of one night, with the first `slowed` times 20% longer. */
function simulated(random, machine, { slowed = 0, kernels = 1, isOfANight = true } = {}) {
  const happens = (chance) => random.uniform(0, 1) < chance;
  const ofTheNight = range(TIMES).map(() => Math.exp(random.normal(0, machine.between)));
  const isCrowdedNight = happens(machine.crowdedNight);
  return () => {
    const crowding = isCrowdedNight || happens(machine.crowded) ? random.uniform(1.1, 1.6) : 1;
    const busy = happens(machine.busy) ? random.uniform(0.26, 0.5) : 0;
    return ofTheNight.map((factor, i) => {
      const luck = Math.exp(random.normal(0, machine.within)) * (happens(machine.unlucky) ? 1.25 : 1);
      const conditions = { crowding, share: 0.6 + 0.05 * i, kernels, busy, isOfANight, subject: `${i}` };
      return time(random, (i < slowed ? 1.2 : 1) * factor * luck / (1 - busy), conditions);
    });
  };
}

for (const [name, machine] of Object.entries(MACHINES)) {
  Deno.test(`on a simulated ${name} machine, at most 1 unchanged run in 100 raises an alarm`, async () => {
    const random = new Random(0, name);
    let alarms = 0;
    // Histories are short, since a rule that learns is at its weakest early on.
    for (const _ of range(15)) {
      const baseline = [];
      baseline.push((await night([], simulated(random, machine))).tonight);
      for (const _ of range(20)) {
        const { tonight, findings } = await night(baseline, simulated(random, machine));
        if (findings.some(isRegression)) alarms++;
        else baseline.push(tonight);
      }
    }
    assertAtMost(alarms, 3, "false alarms of nightly in 300");

    const run = () => snapshot(simulated(random, machine, { isOfANight: false })());
    const pairs = range(100).filter(() => judge([run()], run()).some(isRegression));
    assertAtMost(pairs.length, 1, "false alarms of compare in 100");
  });
}

for (const [what, change] of [["three times", { slowed: 3 }], ["every kernel", { kernels: 1.2 }]]) {
  Deno.test(`on a simulated quiet machine, 20% more for ${what} is caught 9 times in 10`, async () => {
    const random = new Random(1, what);
    let misses = 0;
    for (const _ of range(10)) {
      const baseline = [];
      for (const _ of range(10)) {
        baseline.push((await night(baseline, simulated(random, MACHINES.quiet))).tonight);
        const { findings } = await night(baseline, simulated(random, MACHINES.quiet, change));
        const raised = findings.filter(isRegression);
        if (raised.length === 0) misses++;
        else assert.equal(raised.some(({ allKernels }) => allKernels), "kernels" in change);
      }
    }
    assertAtMost(misses, 10, "misses in 100");
  });
}

Deno.test("a shorter time is never a regression, however fast the loads ran", async () => {
  const random = new Random(2);
  const baseline = await goodNights(3, () => [time(random, 1, { crowding: 2 })]);
  const { status, ratio } = await night(baseline, () => [time(random, 1.8)]);
  assert.equal(status, "unchanged");
  assertNear(ratio.value, 0.9, 0.03);
});

Deno.test("a slow spell is measured again until it ends, and a slowdown behind it is raised", async () => {
  const random = new Random(3);
  const baseline = await goodNights(3, () => [time(random)]);
  const verdict = async (cost, crowdedProcesses) => {
    const measures = (i) => [time(random, cost, { crowding: i < crowdedProcesses ? 1.5 : 1 })];
    const { status, processes } = await night(baseline, measures);
    return `${status} after ${processes}`;
  };
  assert.equal(await verdict(1, 0), "unchanged after 3");
  assert.equal(await verdict(1, 4), "unchanged after 5");
  assert.equal(await verdict(1, 9), "suspect after 9");
  assert.equal(await verdict(1.2, 4), "regressed after 9");
});

Deno.test("crowded nights and an improvement in the history do not hide a slowdown", async () => {
  const random = new Random(4);
  const baseline = await goodNights(12, (i) => [time(random, i < 3 ? 3 : 1, { crowding: i > 7 ? 1.5 : 1 })]);
  assert.equal((await night(baseline, () => [time(random, 1.2)])).status, "regressed");
});

Deno.test("a time that has always jumped about gets a wider limit", async () => {
  const random = new Random(5);
  const baseline = await goodNights(10, (i) => [time(random, i % 2 ? 1.06 : 0.94)]);
  assert.equal((await night(baseline, () => [time(random, 1.25)])).status, "unchanged");
  assert.equal((await night(baseline, () => [time(random, 2)])).status, "regressed");
});

Deno.test("a drift of 1% a night is caught", async () => {
  const random = new Random(6);
  const baseline = await goodNights(20, (i) => [time(random, 1.01 ** i)]);
  assert.equal((await night(baseline, () => [time(random, 1.01 ** 20)])).status, "drifted");
});

Deno.test("one process supports only a gross slowdown, and serves as a wide baseline", async () => {
  const random = new Random(7);
  const lone = (cost, more) => snapshot([time(random, cost, { isOfANight: false, ...more })]);
  const statuses = [lone(1.1), lone(2), lone(4), lone(1, { crowding: 4 }), lone(4, { busy: 0.5 })]
    .map((run) => judge([lone(1)], run)[0].status);
  assert.deepEqual(statuses, ["unchanged", "suspect", "regressed", "suspect", "suspect"]);
  assert.equal((await night([lone(1)], () => [time(random, 1.2)])).status, "unchanged");
  assert.equal((await night([lone(1)], () => [time(random, 1.5)])).status, "regressed");
});
