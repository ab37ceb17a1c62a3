import { toHtml } from "../../reports/document/to_html.ts";
import { toMarkdown } from "../../reports/document/to_markdown.ts";
import { reportDocument } from "../../reports/report_document.ts";
import { summaryText } from "../../reports/summary_text.ts";
import { verdictsFor } from "../../suites/cost/verdict.ts";
import type { FinishedJob, Results } from "../../suites/results/results.ts";
import { assert } from "../assert.ts";
import { contender, HOSTILE, sampleJob, sampleRun } from "./sample_run.ts";

const textOf = (...runs: Results[]) => toMarkdown(reportDocument(runs)).replaceAll("\u00a0", " ");
const openingOf = (job: FinishedJob) => textOf(sampleRun(job)).split("\n## ")[0];

function withSurrogate(job: FinishedJob, surrogate): FinishedJob {
  const byLabel = (label: string) => job.contenders.find((each) => each.label === label)!;
  const grounds = { persistence: byLabel("Nothing changes").scores };
  job.verdicts.push(
    ...verdictsFor("mse", { surrogate, matches: [byLabel("middling")], trainingSeconds: 60, grounds }),
  );
  job.contenders.push(surrogate);
  return job;
}

function withoutNetworks(): FinishedJob {
  const job = sampleJob();
  const contenders = job.contenders.filter(({ role }) => !["network", "ensemble", "implicit"].includes(role));
  const examples = { views: [], profiles: [] };
  const ladder = { ...job.ladder!, targets: {} };
  return { ...job, contenders, model: null, networks: [], uncertainty: null, verdicts: [], examples, ladder };
}

/** As release 0.1.0 stored it. */
function released(job: FinishedJob): Results {
  const newKeys = ["outcome", "reason", "clockSpeedUp", "selectionCases", "warnings"];
  return JSON.parse(
    JSON.stringify(sampleRun(job), (key, value) => newKeys.includes(key) ? undefined : value),
  );
}

Deno.test("a withheld verdict's reason is the headline, and no speed-up is quoted for it", () => {
  const lazy = contender("user", "lazy", 0.9, 1e-9, 1e-9);
  const alone = textOf(sampleRun(withSurrogate(withoutNetworks(), lazy)));
  assert.match(alone, /^# No verdict on 1D wave: the surrogate does not beat "Nothing changes"\n/);
  assert.doesNotMatch(alone, /wins|×\s(faster|slower)|pays for itself|BAR-DenseED|Training\n/);
  assert.match(
    openingOf(withSurrogate(withoutNetworks(), { ...lazy, timings: {} })),
    /not timed against a solver, and would get no verdict, because .*Nothing changes/,
  );
  assert.match(
    openingOf(withSurrogate(sampleJob(), lazy)),
    /^# At equal accuracy, the solver is faster on 1D wave\. No verdict for lazy on 1D wave: .*Nothing changes/,
  );
});

Deno.test("stored warnings lead both reports and the terminal, and a busy machine is in the headline", () => {
  const warnings = [{ kind: "busy-machine", message: "it was busy" }, { kind: "other", message: HOSTILE }];
  const run = sampleRun({ ...sampleJob(), warnings });
  assert.match(
    textOf(run),
    /^# .*, timed on a busy machine\n\n.*\n\n> \[!WARNING\]\n> \*\*Warning:\*\* it was busy\./,
  );
  assert.match(summaryText([run]), /busy machine\.\n\nWarning: it was busy\.\n\nWarning: =1/);
  const html = toHtml(reportDocument([run]));
  assert.match(html, /<\/header>\n<p class="warning".*it was busy/);
  assert.doesNotMatch(html, /<script/);
  const otherSeed = sampleRun(sampleJob(), sampleJob({ seed: 1, mse: 2e-4 }), {
    ...sampleJob({ seed: 2, mse: 3e-4 }),
    warnings,
  });
  assert.match(summaryText([otherSeed]), /it was busy/);
});

Deno.test("a failed model is a named hole, with its traceback as text", () => {
  const traceback = `Traceback:\n  File "m.py"\n\`\`\`\n${HOSTILE}`;
  const failure = {
    id: "user:m",
    role: "user",
    label: "m.py",
    stage: "scoring",
    error: "It threw",
    traceback,
  } as const;
  const job = { ...sampleJob(), failures: [failure] };
  assert.match(
    openingOf(job),
    /m\.py failed, and has no results.*scoring.*It threw\.[^]*````text\nTraceback:\n {2}File/,
  );
  assert.match(toHtml(reportDocument([sampleRun(job)])), /<pre>Traceback:\n[^<]*&lt;script/);
});

Deno.test("a user's model is shown with its framework, its device and what was inferred", () => {
  const on = (kind: string, name: string) => {
    const facts = {
      framework: "PyTorch",
      version: "2.9",
      device: { kind, name },
      options: {},
      inferred: ["Channel 2 is x."],
    };
    const model = {
      ...contender("user", "fno", 1e-4, 1e-4, 1e-5),
      source: { file: "fno.py", repository: null, facts },
    };
    return textOf(sampleRun(withSurrogate(withoutNetworks(), model)));
  };
  const gpu = on("gpu", "Test GPU");
  assert.match(gpu, /^# .*surrogate is faster on 1D wave, with the two sides on different kinds of device/);
  assert.match(gpu, /fno ran on a GPU \(Test GPU\) and the solver on a CPU/);
  assert.match(gpu, /PyTorch 2\.9 on Test GPU.*\n\n- Channel 2 is x\./);
  assert.doesNotMatch(on("cpu", "CPU"), /kinds of device|the solver on a/);
});

Deno.test("every network of a job has its own verdict, training and colour", () => {
  const unet = { ...contender("network", "U-Net", 2e-4, 1e-4, 1e-5), id: "network:unet" };
  const job = withSurrogate(sampleJob(), unet);
  job.networks = [
    {
      ...job.model!,
      name: "denseed",
      contender: "network",
      ensemble: "ensemble",
      uncertainty: job.uncertainty,
    },
    { ...job.model!, name: "unet", contender: unet.id, ensemble: null, uncertainty: null, parameters: 27193 },
  ];
  const text = textOf(sampleRun(job));
  assert.match(text, /AR-DenseED: the solver wins[^]*U-Net: U-Net wins[^]*U-Net has 27,193 parameters/);
  assert.match(text, /\| 1D wave, U-Net \|.*\| – \|\n/, "the paper's times are not quoted for it");
  const panels = reportDocument([sampleRun(job)]).blocks.flatMap((block) =>
    "panels" in block ? block.panels : []
  );
  assert.ok(panels.some(({ alt }) => alt === "Training curve of U-Net"));
  assert.ok(["#3683f0", "#e5484d"].every((colour) => panels[0].svg.includes(colour)));
});

Deno.test("results of the release are judged by today's rules", () => {
  const sound = textOf(released(sampleJob()));
  assert.match(sound, /^# At equal accuracy, the solver is faster on 1D wave\n/);
  assert.match(sound, /too few cases \(4\)[^]*cover the clock but not the choice of solver/);
  const useless = summaryText([released(sampleJob({ mse: 0.9, single: 1e-9, batch: 1e-9 }))]);
  assert.match(useless, /^No verdict on 1D wave: the surrogate does not beat/);
  assert.doesNotMatch(useless, /pays for itself/);

  // Every contender of the sample lasts to the end, and the release would then have taken the coarsest solver.
  const tied = sampleJob();
  tied.about.chaotic = true;
  for (const verdict of tied.verdicts) verdict.solver = "solver:coarse";
  assert.match(summaryText([released(tied)]), /at least as accurate \(middling\)/);
});
