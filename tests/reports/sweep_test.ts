import { existsSync } from "node:fs";
import { join } from "node:path";
import { DOMParser } from "linkedom";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { crossingsOf } from "../../reports/sweep/crossings.ts";
import { bestOf, curvesOf, pointsOn } from "../../reports/sweep/curves.ts";
import { sweepDocument, sweepSummaryText } from "../../reports/sweep/sweep_document.ts";
import { sweepRecord } from "../../reports/sweep/sweep_record.ts";
import { costsOf } from "../../reports/sweep/total_cost_chart.ts";
import { writeSweepReport } from "../../reports/sweep/write_sweep_report.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { HOSTILE } from "./sample_run.ts";
import { sampleSweep } from "./sample_sweep.ts";

const textOf = (sweep) => toMarkdown(sweepDocument(sweep)).replaceAll("\u00a0", " ");
const batchCrossings = (values, made) =>
  crossingsOf(pointsOn(curvesOf(sampleSweep(values, { A: made }))[0], "batch"));
const figuresOf = (sweep) => sweepDocument(sweep).blocks.filter(({ kind }) => kind === "figure");
const parse = (svg: string) => new DOMParser().parseFromString(svg, "image/svg+xml");

Deno.test("a speed-up that is a power of the parameter crosses where that power is 1", () => {
  const random = new Random(0, "crossings");
  const values = [0.001, 0.01, 0.1, 1, 10];
  for (let trial = 0; trial < 20; trial++) {
    const [turn, power] = [10 ** random.uniform(-2.5, 0.5), random.uniform(0.5, 2) * (trial % 2 ? 1 : -1)];
    const [crossing, ...more] = batchCrossings(values, values.map((value) => (value / turn) ** power));
    assert.deepEqual(more, []);
    assertNear(crossing.estimate!, turn, 1e-9 * turn);
    assert.ok(crossing.from < turn && turn < crossing.to);
    assert.equal(crossing.winnerAbove, power > 0 ? "surrogate" : "solver");
  }
  // Values that include 0 lie on a linear axis.
  assertNear(batchCrossings([-1, 0, 2], [0.1, 0.5, 2])[0].estimate!, 1, 1e-9);
});

Deno.test("only a clear win on each side makes a crossing, and a gap leaves it a range", () => {
  const values = [1, 10, 100];
  assert.deepEqual(batchCrossings(values, [0.1, 1.005, 0.1]), []);
  assert.deepEqual(batchCrossings(values, [0.1, 0.5, "useless"]), []);
  assert.equal(batchCrossings(values, [0.1, 5, 0.1]).length, 2);
  for (const gap of ["useless", "failed"]) {
    assert.deepEqual(batchCrossings(values, [0.1, gap, 5]), [
      { from: 1, to: 100, winnerAbove: "surrogate", estimate: null },
    ]);
  }
});

Deno.test("the report leads with the speed-up, and says where the answer turns and when training pays", () => {
  const sweep = sampleSweep([0.01, 0.1, 1], { MLP: [0.05, 0.5, 5], FNO: [0.001, 0.01, 0.1] });
  const text = textOf(sweep);
  assert.match(text, /^# On 1D wave at equal accuracy, MLP is faster than the solver in a batch at Δt = 1\n/);
  assert.match(text, /MLP\.\*\* In a batch, it wins at Δt = 1; the solver wins at Δt = 0\.01 and 0\.1\./);
  assert.match(text, /turns between Δt = 0\.1 and 1, at about 0\.2\./);
  assert.match(text, /FNO\.\*\* In a batch, the solver wins at every Δt tried/);
  // 60 s of training, and 0.1 ms − 0.02 ms saved on each case.
  assert.match(text, /Training pays there after 750,000 runs/);

  const [first] = sweepDocument(sweep).blocks, [speedUp, cost] = figuresOf(sweep);
  assert.deepEqual(first, speedUp);
  assert.match(figuresOf(sampleSweep([0.005, 5], { A: [1, 1] }))[0].panels[0].svg, />0\.005<[^]*>5</);
  assert.match(speedUp.panels[0].svg, /Δt ≈ 0\.2</);
  assert.doesNotMatch(speedUp.panels[1].svg, /Δt ≈|no verdict/);
  assert.match(cost.panels[0].svg, /Break-even: 750,000 cases/);
  assert.match(cost.panels[1].svg, /never pays/);

  const best = bestOf(pointsOn(curvesOf(sweep)[0], "batch"))!;
  const { upFront, surrogate, solver } = costsOf(best), cases = best.verdict.breakEven as number;
  assertNear(upFront + cases * surrogate, cases * solver, solver, "the two lines at the break-even");
});

Deno.test("a withheld verdict is a win nowhere, however fast its surrogate", () => {
  const sweep = sampleSweep([0.01, 0.1, 1], { MLP: [0.05, 0.5, "useless"] });
  const text = textOf(sweep);
  assert.match(text, /^# .* the solver is faster at every Δt where there is a verdict\n/);
  assert.match(text, /No verdict at Δt = 1, because the surrogate does not beat "Nothing changes"/);
  const figures = figuresOf(sweep);
  const everything = text + figures.flatMap(({ panels }) => panels.map(({ svg }) => svg)).join();
  assert.doesNotMatch(everything, /it wins|×\sfaster|1,000×|Break-even:|turns/);

  const titles = [...parse(figures[0].panels[0].svg).querySelectorAll("title")];
  assert.deepEqual(titles.map(({ textContent }) => /slower|Nothing changes/.exec(textContent)?.[0]).sort(), [
    "Nothing changes",
    "slower",
    "slower",
  ]);
  const { outcome, speedUp, breakEven } = sweepRecord(sweep).curves[0].points[2];
  assert.deepEqual({ outcome, speedUp, breakEven }, { outcome: "withheld", speedUp: null, breakEven: null });

  const none = sampleSweep([1, 2], { MLP: ["useless", "useless"] }, "nu");
  assert.match(textOf(none), /^# No verdict on 1D wave at any ν tried: the surrogate does not beat/);
  assert.doesNotMatch(textOf(none), /Total cost/);
});

Deno.test("a tie is no win, and has no break-even", () => {
  const sweep = sampleSweep([1, 2], { MLP: [0.1, 1.005] });
  assert.match(textOf(sweep), /^# .* no surrogate is clearly faster at any Δt tried\n/);
  assert.match(figuresOf(sweep)[1].panels[0].svg, /No break-even: neither is clearly faster/);
});

Deno.test("holes, a busy machine and a change of hardware are told, with their values", () => {
  const sweep = sampleSweep([1, 2, 3], { MLP: ["failed", 2, 4] });
  const [, second, third] = sweep.studies.map(({ results }) => results.jobs[0]);
  third.warnings = [{ kind: "busy-machine", message: "it was busy" }];
  second.machine.cpu = "Other CPU";
  const text = sweepSummaryText(sweep);
  assert.match(text, /^.* at Δt = 2 and 3, timed on a busy machine\./);
  assert.match(text, /At Δt = 1\. This run lacks 1 of its 1 job[^]*At Δt = 3\. Warning: it was busy/);
  assert.match(text, /different hardware: "Other CPU, 2 threads" and "Test CPU, 2 threads"/);
  assert.match(text, /No verdict at Δt = 1, because it has no result/);
  assert.match(
    textOf(sampleSweep([1, 2], { MLP: ["failed", "failed"] })),
    /^# No job of this sweep finished/,
  );
});

Deno.test("the pages link to each study's, and a user's names stay text", () =>
  inFolder(async (folder) => {
    const sweep = sampleSweep([-0.5, 1e-7], { [HOSTILE]: [3, "useless"] }, "drag");
    const { html, markdown } = await writeSweepReport(sweep, folder);
    const page = Deno.readTextFileSync(html);
    assert.doesNotMatch(page, /<script|<img|NaN|undefined/);
    const addresses = [
      ...page.matchAll(/<a href="([^#].*?)"/g),
      ...Deno.readTextFileSync(markdown).matchAll(/(?<!\\)\]\((.*?)\)/g),
    ].map(([, address]) => decodeURIComponent(address));
    assert.ok(addresses.includes("drag=-0.5/report.html") && addresses.includes("drag=1e-7/report.md"));
    assert.deepEqual(addresses.filter((address) => !existsSync(join(folder, address))), []);
  }));
