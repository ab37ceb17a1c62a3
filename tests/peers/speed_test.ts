import { flopsOf, standardJobs } from "../../suites/timing/speed/network_job.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert, assertNear } from "../assert.ts";
import { refuses, runCli } from "../cli/run_cli.ts";

const QUICK = ["speed", "--system", "ks", "--seconds", "0.01", "--threads", "1"];

Deno.test("speed --json prints a line for each standard job, whose two figures agree", async () => {
  const { code, stdout, stderr } = await runCli([...QUICK, "--json"]);
  assert.equal(code, 0, stderr);
  const rows = stdout.trim().split("\n").map((line) => JSON.parse(line));
  assert.deepEqual(
    rows.map(({ task, batch }) => `${task} ${batch}`),
    ["rollout 1", "rollout 256", "train 32", "train 256"],
  );
  standardJobs(builtInSystem("ks")).forEach((job, i) => {
    assert.deepEqual(Object.keys(rows[i]), ["system", "task", "batch", "us_per_case_step", "gflops"]);
    assertNear(flopsOf(job) / rows[i].us_per_case_step / 1e3, rows[i].gflops, 0.06 + 0.01 * rows[i].gflops);
  });
});

Deno.test("speed's table has the share of the peak for the chosen task and batch", async () => {
  const { stdout, stderr } = await runCli([...QUICK, "--task", "train", "--batch", "3"]);
  assert.match(stdout, /^system .*share of peak\nks +train +3 +[\d.]+ +[\d.]+ +\d+%\n$/);
  assert.match(stderr, /FMA peak.*GFLOP\/s/);
});

Deno.test("speed refuses a task that it does not have", () => refuses(["speed", "--task", "fly"], /rollout/));
