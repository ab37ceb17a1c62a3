import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { isRegression } from "../../suites/regression/finding.ts";
import { judge } from "../../suites/regression/judge.ts";
import { judgeNight } from "../../suites/regression/judge_night.ts";
import { exactly, type Measure } from "../../suites/regression/measure.ts";
import { fastestOfGroups } from "../../suites/regression/steady_times.ts";
import { assert, assertAtMost, assertNear } from "../assert.ts";
import { diverged, errors, snapshot, time } from "./fixtures.ts";

/** Cases differ from each other by four orders of magnitude. */
const ERRORS = range(20).map((i) => 10 ** (-6 + i / 5));

const between = (before: Measure[], after: Measure[]) => judge([snapshot(before)], snapshot(after));
const statuses = (before: Measure[], after: Measure[]) => between(before, after).map(({ status }) => status);

Deno.test("pairing finds a 10% rise among cases that differ ten thousandfold", () => {
  const [{ status, ratio }] = between([errors(ERRORS)], [errors(ERRORS.map((error) => 1.1 * error))]);
  assert.equal(status, "regressed");
  for (const end of Object.values(ratio!)) assertNear(end, 1.1, 1e-4);
  assert.deepEqual(statuses([errors(ERRORS)], [errors(ERRORS.map((error) => error / 1.1))]), ["improved"]);
  assert.deepEqual(statuses([errors(ERRORS)], [errors(ERRORS.map((error) => 1.01 * error))]), ["unchanged"]);
});

Deno.test("a valid time regresses by falling", () => {
  const valid = (value: number) => [errors([value, value + 1], { quantity: "validTime" })];
  assert.deepEqual([statuses(valid(30), valid(20)), statuses(valid(20), valid(30))], [["regressed"], [
    "improved",
  ]]);
});

Deno.test("one case that breaks is a regression, whatever the others do", () => {
  for (const value of [null, 1]) {
    const [{ status, note }] = between([errors(ERRORS)], [
      errors(ERRORS.map((e, i) => i === 3 ? value : e / 2)),
    ]);
    assert.equal(status, "regressed");
    assert.match(note!, /case 3$/);
  }
  assert.equal(between([diverged([1, 2])], [diverged([5])])[0].note, "newly diverged: case 5");
  assert.deepEqual(statuses([diverged([1, 2])], [diverged([2])]), ["improved"]);
});

Deno.test("a figure or a job that is gone, failed or no longer finite is a regression", () => {
  assert.deepEqual(statuses([errors(ERRORS)], []), ["missing"]);
  assert.deepEqual(statuses([errors(ERRORS)], [errors(ERRORS.map(() => null))]), ["missing"]);
  assert.equal(judge([snapshot([])], snapshot([], { id: "other" }))[0].status, "missing");
  const broken = snapshot([]);
  broken.jobs[0].error = "out of memory";
  assert.deepEqual(judge([], broken), [{ job: "job", status: "failed", note: "out of memory" }]);
});

Deno.test("the ladder may choose other rungs, but not vanish", () => {
  const rung = (subject: string) => [errors(ERRORS, { subject, rung: true })];
  assert.deepEqual([statuses(rung("a"), rung("b")), statuses(rung("a"), [])], [["new"], ["missing"]]);
});

Deno.test("a gradient may move by rounding, and not by a tenth in one small tensor", () => {
  const gradient = (small: number): Measure[] => [{
    subject: "training",
    quantity: "gradient",
    estimate: exactly(5),
    evidence: { kind: "answer", parts: { "0.kernel": [3, 4], "1.shift": [small, 0], "log_beta": [0, 0] } },
  }];
  assert.deepEqual(statuses(gradient(0.1), gradient(0.1003)), ["unchanged"]);
  assert.equal(between(gradient(0.1), gradient(0.09))[0].note, "1.shift moved by 10%");
});

Deno.test("other hardware leaves times unjudged and accuracy judged", () => {
  const random = new Random(0);
  const findings = judge(
    [snapshot([time(random), errors(ERRORS)])],
    snapshot([time(random, 5), errors(ERRORS.map((error) => 2 * error))], { cpu: "other" }),
  );
  assert.deepEqual(findings.map(({ status }) => status), ["not judged", "not judged", "regressed"]);
});

Deno.test("a slower machine is no regression, and slower code on a faster machine is one", () => {
  const random = new Random(1);
  assert.deepEqual(statuses([time(random)], [time(random, 1, { slowness: 2 })]), ["unchanged"]);
  assert.deepEqual(statuses([time(random)], [time(random, 1.6, { slowness: 0.5 })]), ["regressed"]);
});

Deno.test("a time needs both the effect and the corrected rank test", () => {
  const steady = (subject: string, samples: number[]): Measure => ({
    subject,
    quantity: "batch",
    estimate: exactly(samples[0]),
    evidence: { kind: "time", samples, fmaLoad: samples.map(() => 1), trafficLoad: samples.map(() => 1) },
  });
  // Five samples that all beat five others have a chance of 1 in 252.
  const run = (count: number, cost: number) =>
    range(count).map((i) => steady(`${i}`, range(5).map((n) => (i ? 1 : cost) + n / 1000)));
  assert.equal(statuses(run(1, 1), run(1, 1.3))[0], "regressed");
  assert.equal(statuses(run(1, 1), run(1, 1.1))[0], "unchanged");
  assert.equal(statuses(run(20, 1), run(20, 1.3))[0], "suspect");
});

Deno.test("in simulated nights, 30% slowdowns are caught and unchanged code is left alone", async () => {
  const random = new Random(2);
  const measures = (cost: number) => {
    const slowness = random.uniform(1, 2);
    return range(8).map((i) => time(random, i ? 1 : cost, { slowness, subject: `${i}` }));
  };
  const alarms = async (cost: number) => {
    let count = 0;
    for (const _ of range(20)) {
      const baseline = range(3).map(() => snapshot(measures(1)));
      const findings = await judgeNight(
        baseline,
        snapshot(measures(cost)),
        () => Promise.resolve(measures(cost)),
      );
      if (findings.some(isRegression)) count++;
    }
    return count;
  };
  assertAtMost(await alarms(1), 1, "false alarms");
  assertAtMost(20 - await alarms(1.3), 2, "misses");
});

Deno.test("a slow spell is measured again, cleared, and kept out of the history", async () => {
  const random = new Random(3), tonight = snapshot([time(random, 2)]), asked: string[][] = [];
  const [finding] = await judgeNight([snapshot([time(random)])], tonight, (_, subjects) => {
    asked.push(subjects);
    return Promise.resolve([time(random)]);
  });
  assert.deepEqual([finding.status, finding.note, asked], ["unchanged", "measured 2 times", [["network"]]]);
  assertNear(tonight.jobs[0].measures[0].estimate.value!, 1e-3, 1e-4);
});

Deno.test("a crowded machine raises no alarm, and a slowdown behind it is raised once it clears", async () => {
  const random = new Random(5), crowded = (cost: number) => time(random, 1.45 * cost, { crowding: 1.55 });
  const verdict = async (cost: number, crowdedRetries: number) => {
    const remeasure = () => Promise.resolve([crowdedRetries-- > 0 ? crowded(cost) : time(random, cost)]);
    const baseline = range(3).map(() => snapshot([time(random)]));
    const [{ status, note }] = await judgeNight(baseline, snapshot([crowded(cost)]), remeasure);
    return `${status}: ${note}`;
  };
  assert.equal(await verdict(1, Infinity), "suspect: the machine was crowded; measured 7 times");
  assert.equal(await verdict(1, 4), "unchanged: measured 6 times");
  assert.match(await verdict(1.3, 4), /^regressed/);
});

Deno.test("crowded nights in the baseline do not hide a slowdown", () => {
  const random = new Random(6),
    nights = range(4).map(() => snapshot([time(random, 1.45, { crowding: 1.55 })]));
  assert.equal(
    judge([snapshot([time(random)]), ...nights], snapshot([time(random, 1.4)]))[0].status,
    "regressed",
  );
});

Deno.test("a time is the fastest of each group of samples, however the measurements are joined", () => {
  const times = (samples: number[]) => ({ samples, fmaLoad: samples, trafficLoad: samples });
  const [first, second] = [range(30).map((i) => 100 - i), range(20).map((i) => i === 13 ? 1 : 200)].map(
    times,
  );
  const expected = [80, 79, 78, 1, 76, 75, 74, 73, 72, 71];
  assert.deepEqual(fastestOfGroups(first, second), times(expected));
  assert.deepEqual(fastestOfGroups(fastestOfGroups(first), fastestOfGroups(second)), times(expected));
});

Deno.test("a night on another engine or another test does not pass unnoticed", async () => {
  for (const change of [{ hardware: "wasm" }, { test: "fewer cases" }]) {
    const tonight = snapshot([]);
    Object.assign(tonight.jobs[0], change);
    assert.equal((await judgeNight([snapshot([])], tonight, () => Promise.resolve([])))[0].status, "changed");
  }
});

Deno.test("a drift of 1% a night is caught in times and errors, also after an improvement", () => {
  const random = new Random(4);
  const makers = [
    (cost: number) => time(random, cost),
    (cost: number) => errors(ERRORS.map((e) => e * cost)),
  ];
  for (const make of makers) {
    const good = range(5).map(() => snapshot([make(3)]));
    let status = "unchanged", night = 0;
    for (; !["drifted", "regressed"].includes(status) && night < 40; night++) {
      const tonight = snapshot([make(1.01 ** night)]);
      [{ status }] = judge(good, tonight);
      good.push(tonight);
    }
    assert.equal(status, "drifted");
    assertAtMost(night, 30, "nights until it is caught");
  }
});

Deno.test("a rung that comes, goes and comes back is judged against its last good run", () => {
  const rung = (subject, factor = 1) =>
    errors(ERRORS.map((error) => factor * error), { subject, rung: true });
  const past = [snapshot([rung("a"), rung("b")]), snapshot([rung("b"), rung("c")])];
  const findings = judge(past, snapshot([rung("a", 2), rung("c"), rung("d")]));
  assert.deepEqual(findings.map(({ subject, status }) => `${subject} ${status}`), [
    "a regressed",
    "c unchanged",
    "d new",
  ]);
});

Deno.test("a contender that failed is one finding, and the others are still judged", () => {
  const tonight = snapshot([errors(ERRORS)]);
  tonight.jobs[0].failures = [{ subject: "user:a", error: "boom" }];
  const findings = judge([snapshot([errors(ERRORS), errors(ERRORS, { subject: "user:a" })])], tonight);
  assert.deepEqual(findings.map(({ subject, status }) => `${subject} ${status}`), [
    "user:a failed",
    "network unchanged",
  ]);
});
