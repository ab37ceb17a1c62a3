import { fromCSV } from "arquero";
import { DOMParser } from "linkedom";
import { EXPORTS } from "../../reports/nightly/exports.ts";
import type { Finding } from "../../suites/regression/finding.ts";
import { assert } from "../assert.ts";

const NAME = `=1+1 <script> | "a", 'b' &`;
const FINDINGS: Finding[] = [
  {
    job: "ks",
    subject: NAME,
    quantity: "single",
    status: "regressed",
    baseline: 0.25,
    candidate: { value: 0.5, low: 0.25, high: 1 },
    ratio: { value: 2, low: 1.5, high: 2.5 },
  },
  {
    job: "ks",
    subject: "network",
    quantity: "validTime",
    status: "new",
    candidate: { value: 40, low: null, high: null },
  },
  { job: "ks", subject: "network", quantity: "mse", status: "missing", baseline: 1 },
  { job: "ks", status: "not judged", note: "other hardware" },
  { job: "burgers1d", status: "failed", note: "line one\nline\0two" },
];

Deno.test("the CSV keeps names as text and missing figures empty", () => {
  const text = EXPORTS["findings.csv"](FINDINGS), rows = fromCSV(text).objects() as Record<string, unknown>[];
  assert.equal(text.match(/\r\n/g)!.length, 6);
  assert.ok(text.includes(`,"'=1+1 <script> | ""a"", 'b' &",`));
  assert.deepEqual(rows.map(({ value }) => value), [0.5, 40, null, null, null]);
  assert.deepEqual([rows[0].ratio_low, rows[4].note], [1.5, "line one line two"]);
});

Deno.test("JUnit XML counts regressions as failures and failed jobs as errors", () => {
  const text = EXPORTS["junit.xml"](FINDINGS), xml = new DOMParser().parseFromString(text, "text/xml");
  const counts = [...xml.querySelectorAll("testsuite")].map((suite) =>
    ["name", "tests", "failures", "errors", "skipped"].map((name) => suite.getAttribute(name)).join()
  );
  assert.deepEqual(counts, ["ks,4,2,0,1", "burgers1d,1,0,1,0"]);
  assert.match(
    xml.querySelector("testcase > failure")!.textContent!,
    /from 250.ms to 500.ms, \+100% \(\+50%/,
  );
  assert.ok(text.includes(`name="=1+1 &lt;script&gt; | &quot;a&quot;, 'b' &amp;: time for one case"`));
  assert.ok(!text.includes("\0"));
});

Deno.test("customSmallerIsBetter has only numbers that are better when smaller", () => {
  assert.deepEqual(JSON.parse(EXPORTS["github-benchmark.json"](FINDINGS)), [
    { name: `ks ${NAME}: time for one case`, unit: "s", value: 0.5, range: "± 0.38" },
    { name: "ks network: 1 / valid time", unit: "1 / time", value: 0.025 },
  ]);
});

Deno.test("Bencher Metric Format has latency in nanoseconds, and no null", () => {
  assert.deepEqual(JSON.parse(EXPORTS["bencher.json"](FINDINGS)), {
    [`ks ${NAME} (single)`]: { latency: { value: 5e8, lower_value: 2.5e8, upper_value: 1e9 } },
    "ks network": { "valid-time": { value: 40 } },
  });
});
