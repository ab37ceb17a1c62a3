import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { judge } from "../../suites/regression/judge.ts";
import { judgeNight } from "../../suites/regression/judge_night.ts";
import { exactly, type Measure } from "../../suites/regression/measure.ts";
import { assert, assertNear } from "../assert.ts";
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

Deno.test("a night on another engine or another test does not pass unnoticed", async () => {
  for (const change of [{ hardware: "wasm" }, { test: "fewer cases" }]) {
    const tonight = snapshot([]);
    Object.assign(tonight.jobs[0], change);
    assert.equal((await judgeNight([snapshot([])], tonight, () => Promise.resolve([])))[0].status, "changed");
  }
});

Deno.test("a drift of 1% a night is caught in errors, also after an improvement", () => {
  const night = (cost: number) => snapshot([errors(ERRORS.map((e) => e * cost))]);
  const good = [night(3), ...range(5).map((i) => night(1.01 ** i))];
  assert.deepEqual([4, 5].map((i) => judge(good, night(1.01 ** i))[0].status), ["unchanged", "drifted"]);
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
