import { toHtml } from "../../reports/document/to_html.ts";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { reportDocument } from "../../reports/report_document.ts";
import { summaryText } from "../../reports/summary_text.ts";
import { verdictsFor } from "../../suites/cost/verdict.ts";
import type { Results } from "../../suites/results/results.ts";
import { assert } from "../assert.ts";
import { contender, sampleJob, sampleRun } from "./sample_run.ts";

const textOf = (...runs: Results[]) => toMarkdown(reportDocument(runs)).replaceAll("\u00a0", " ");
const panelsOf = (...runs: Results[]) =>
  reportDocument(runs).blocks.flatMap((block) => block.kind === "figure" ? block.panels : []);

Deno.test("the report opens by saying that the solver wins, by how much, and that training never pays", () => {
  const [opening] = textOf(sampleRun()).split("\n## ");
  assert.match(opening, /^# At equal accuracy, the solver is faster on 1D wave\n/);
  assert.match(opening, /\*\*1D wave: the solver wins\.\*\* AR-DenseED reaches a median MSE of 1\.0e-4\./);
  assert.match(
    opening,
    /\(middling\) is 40× faster \(3\d× to 4\d×\) for one case and 20× faster \(.*\) in a batch/,
  );
  assert.match(opening, /Training took 60 s and never pays for itself/);
  assert.match(opening, /\| Measured the paper's way \| Quoted from the paper \|/);
  assert.match(opening, /\*\*40× slower\*\* .* \*\*20× slower\*\* .* \| 2\.0× faster \| 60× faster \|/);
});

Deno.test("a surrogate that wins only in a batch is told when its training pays", () => {
  const text = summaryText([sampleRun(sampleJob({ batch: 2.5e-5 }))]);
  assert.match(text, /the solver wins for one case, and AR-DenseED wins in a batch/);
  // 60 s of training, at 75 µs saved on each case.
  assert.match(
    text,
    /4\.0× slower \(.*\) in a batch.*pays for itself after 800,000 runs in batches, and never one at/,
  );
  assert.match(text, /^At equal accuracy, the solver is faster in 1 of 2 comparisons/);
});

Deno.test("a ratio whose interval holds 1 names no winner", () => {
  const text = summaryText([sampleRun(sampleJob({ single: 1.01e-3, batch: 0.99e-4 }))]);
  assert.match(text, /neither is clearly faster/);
  assert.doesNotMatch(text, /wins/);
});

Deno.test("a surrogate that no solver matched gets no ratio", () => {
  const text = summaryText([sampleRun(sampleJob({ mse: 1e-9 }))]);
  assert.match(text, /^No verdict on 1D wave: no solver tried is as accurate/);
  assert.doesNotMatch(text, /×/);
});

Deno.test("a solver that falls short on the test cases, and a ladder that stops early, are owned up to", () => {
  const job = sampleJob();
  job.verdicts[1].holdsOnTest = job.ladder!.reachedBelow = false;
  assert.match(
    summaryText([sampleRun(job)]),
    /The solver chosen in a batch .* falls short on the test cases/,
  );
  assert.match(textOf(sampleRun(job)), /a cheaper one may exist/);
});

Deno.test("every kind of figure is drawn in 1D and in 2D, with no number missing from its geometry", () => {
  for (const dims of [1, 2] as const) {
    const panels = panelsOf(sampleRun(sampleJob({ dims })));
    const drawn = (...words: string[]) =>
      assert.ok(panels.some(({ svg }) => words.every((word) => svg.includes(`>${word}<`))), words.join());
    drawn("One case", "Pareto front", "40×", "median MSE", "Nothing changes");
    drawn("A batch of 8", "Pareto front", "20×");
    drawn("Truth", "AR-DenseED", "Its absolute error", "error", dims === 1 ? "time t" : "y");
    drawn("Mean squared error", "training horizon", "time t");
    drawn("Energy squared error", "training horizon");
    drawn("Energy spectrum", "wavenumber k");
    drawn("Calibration", "σ, scaled", "σ, unscaled");
    drawn("Spread against error", "Error of the mean");
    drawn("Truth", "BAR-DenseED", "x", "u");
    drawn("Predictive mean", "Predictive variance");
    drawn("Truth", "Draw 1");
    drawn("Training curve", "SWAG phase");
    for (const { svg } of panels) {
      assert.doesNotMatch(svg.replace(/base64,[^"]+/g, ""), /NaN|undefined|Infinity/);
    }
  }
});

Deno.test("coverage is given with and without the scale, and the truth's own error is stated", () => {
  const text = textOf(sampleRun());
  assert.match(text, /band covers 94% of the truth\.\*\* .*scaled by 2\.5.* Without it the band covers 60%/);
  assert.match(text, /CRPS of 4\.0e-3 beats AR-DenseED's mean absolute error of 6\.0e-3/);
  assert.match(text, /The truth's own MSE is about 3\.0e-12/);
});

Deno.test("the error is laid to the network or to the discretisation, by the loss's own scheme", () => {
  assert.match(textOf(sampleRun()), /mostly the network's\..* is 2\.0e-5\..* 5\.0× that/);
  assert.match(textOf(sampleRun(sampleJob({ mse: 2.5e-5 }))), /mostly the discretisation's/);
});

Deno.test("a valid time that reaches the end of the test is said to, and is not used to share out the error", () => {
  const job = sampleJob();
  job.about.chaotic = true;
  assert.match(textOf(sampleRun(job)), /stays valid to t = 1, the end of the test/);
  assert.match(textOf(sampleRun(job)), /mostly the network's\..* median MSE is 2\.0e-5/);
  job.about.dt = 0.1;
  assert.match(textOf(sampleRun(job)), /mostly the discretisation's\..* median valid time is 1\./);
});

Deno.test("several seeds are reported by their median and their spread, never by the best", () => {
  const run = sampleRun(...[1e-4, 9e-4, 3e-4].map((mse, seed) => sampleJob({ mse, seed })));
  assert.match(
    summaryText([run]),
    /median MSE of 3\.0e-4\..* the median of 3 seeds, which range from 1\.0e-4 to 9\.0e-4/,
  );
  assert.match(textOf(run), /\| AR-DenseED \| 3\.0e-4 \| 1\.0e-4 \| 9\.0e-4 \|/);
  assert.ok(panelsOf(run).some(({ alt }) => alt === "Accuracy by seed"));
});

Deno.test("a failed job is a named hole, and the other jobs are still reported", () => {
  const failed = {
    id: "ks-seed0-auto",
    system: "ks",
    seed: 0,
    engine: "auto",
    status: "failed",
    error: "No room",
  } as const;
  const text = textOf(sampleRun(failed, sampleJob()));
  assert.match(text, /lacks 1 of its 2 jobs\*\* \(ks-seed0-auto\)\. No room/);
  assert.match(text, /## 1D wave/);
  assert.match(textOf(sampleRun(failed)), /^# No job of this run finished[^]*No room/);
});

Deno.test("a network that diverged is said to have, and is never shown as a zero", () => {
  const job = sampleJob(), lost = contender("network", "AR-DenseED", NaN, 0.04, 0.002);
  Object.assign(lost.scores, { diverged: 4, divergedCases: [0, 1, 2, 3], spectrumError: null });
  job.contenders[0] = lost;
  const run = JSON.parse(JSON.stringify(sampleRun(job)));
  assert.match(summaryText([run]), /AR-DenseED diverges on 4 of 4 cases/);
  assert.match(textOf(run), /\| AR-DenseED \| – \| – \| – \| – \| \*\*4 of 4\*\* \|/);
  const html = toHtml(reportDocument([run])).replace(/base64,[^"]+/g, "");
  assert.match(html, /Diverged, and so not drawn: AR-DenseED/);
  assert.doesNotMatch(html, /NaN|undefined|null|Infinity/);
});

Deno.test("a user's own time gives a verdict that is labelled as self-reported", () => {
  const job = sampleJob(),
    user = contender("user", "my FNO", 1e-4, 1e-4, 1e-4),
    solvers = job.contenders.slice(5);
  user.timings = { single: { ...user.timings.single!, selfReported: true } };
  user.scores.extra = { vrmse: contender("user", "", 0.04).scores.mse } as never;
  Object.assign(job, { contenders: [user, ...solvers], model: null, uncertainty: null });
  job.examples = { views: [], profiles: [] };
  const untimed = sampleRun({ ...job, verdicts: [], ladder: null, contenders: [{ ...user, timings: {} }] });
  job.verdicts = verdictsFor("mse", { surrogate: user, matches: solvers.slice(1), trainingSeconds: null });

  const text = textOf(sampleRun(job));
  assert.match(text, /^# At equal accuracy, the surrogate is faster on 1D wave, by a self-reported time/);
  assert.match(text, /my FNO wins, by a self-reported time.* 10× slower .* What training cost is not known/);
  assert.match(text, /\| VRMSE \(The Well\) \| 4\.5e-2 .* \| 4\.0e-2 /);
  assert.match(textOf(untimed), /^# my FNO on 1D wave[^]*It was not timed against a solver/);
  assert.doesNotMatch(textOf(untimed), /Cost at equal accuracy|faster/);
});

function otherHost(): Results {
  const job = sampleJob({ single: 0.5e-3, batch: 1e-5 });
  job.device = { engine: "webgpu", name: "Test GPU", threads: 2, software: false };
  job.contenders[0].engine = job.contenders[1].engine = "webgpu";
  return sampleRun(job);
}

Deno.test("runs from two machines get a verdict each, one table and one chart", () => {
  const text = textOf(sampleRun(), otherHost());
  assert.match(text, /1D wave \(run 1, native\): the solver wins/);
  assert.match(text, /1D wave \(run 2, webgpu\): AR-DenseED wins.*\(middling, on native\)/);
  assert.match(text, /\| AR-DenseED \| Run 1: Test CPU, 2 threads \| native \| 40 ms \| 2 ms \|/);
  assert.match(text, /\| AR-DenseED \| Run 2: Test GPU \| webgpu \| 500 µs \| 10 µs \|/);
  assert.match(text, /\| middling \| Run 2: Test CPU, 2 threads \| native \| 1 ms \|/);
  assert.doesNotMatch(text, /not like for like/);
  assert.match(
    panelsOf(sampleRun(), otherHost())[0].svg,
    /Run 1, native: Test CPU.*Run 2, webgpu: Test GPU.*Run 2, native: Test CPU/,
  );
});

Deno.test("each setting that makes two runs incomparable is named, with both values", () => {
  const other = sampleJob();
  Object.assign(other.about, { points: 16, timedSteps: 400 });
  const text = textOf(sampleRun(), sampleRun(other, sampleJob({ dims: 2 })));
  assert.match(text, /not like for like\.\*\* They differ in grid points and timed steps\./);
  assert.match(text, /\| timed steps \| 1D wave \| 100 \| 400 \| times \|/);
  assert.match(text, /2D wave is not in run 1/);
});

Deno.test("a software GPU is labelled wherever it appears, and has no say in the headline", () => {
  const run = otherHost();
  Object.assign(run.jobs[0].status === "done" ? run.jobs[0].device : {}, {
    name: "llvmpipe",
    software: true,
  });
  const text = textOf(sampleRun(), run);
  assert.match(text, /^# At equal accuracy, the solver is faster on 1D wave\n/);
  assert.match(text, /run 2, webgpu on a software GPU/);
  assert.match(text, /say nothing about any real GPU/);
  assert.doesNotMatch(text, /(?<!software GPU )llvmpipe(?! runs on the CPU)/);
  assert.match(summaryText([run]), /^At equal accuracy, .*, on a software GPU\./);
});
