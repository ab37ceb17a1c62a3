import { readdirSync } from "node:fs";
import { join } from "node:path";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder, refuses, runCli, succeeds } from "./run_cli.ts";
import { readNpy } from "../read_arrays.ts";

function git(cwd, ...args) {
  const identity = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
    "-c",
    "commit.gpgsign=false",
  ];
  return new TextDecoder().decode(
    new Deno.Command("git", { args: [...identity, ...args], cwd }).outputSync().stdout,
  ).trim();
}

const HAS_GIT = (() => {
  try {
    return git(".", "--version") !== "";
  } catch {
    return false;
  }
})();

function commit(cwd) {
  git(cwd, "commit", "--allow-empty", "--message", "A change");
  return git(cwd, "rev-parse", "HEAD");
}

async function findings(args, cwd) {
  const { code, stdout, stderr } = await runCli([...args, "--json", "--quiet"], { cwd });
  assert.ok(stdout, stderr);
  const json = JSON.parse(stdout);
  assert.equal(code, json.passed ? 0 : 1);
  const of = (subject, quantity) =>
    json.findings.find((one) => one.subject === subject && one.quantity === quantity);
  return { ...json, of, stderr };
}

Deno.test("predictions in files", { ignore: !HAS_GIT }, (t) =>
  inFolder(async (cwd) => {
    await succeeds(["cases", "ks", "--cases", "3", "--steps", "6", "--out", "."], { cwd });
    const { shape, data } = await readNpy(join(cwd, "truth.npy"));
    const isStart = (i) => i % (7 * 96) < 96;
    // An offset of e makes the MSE e².
    const write = (name, offset) =>
      writeNpy(join(cwd, name), { shape, data: data.map((value, i) => isStart(i) ? value : value + offset) });
    await write("a.npy", 0.01);
    await write("b.npy", 0.02);
    await write("other_truth.npy", 0.005);

    await t.step("compare sets two scored models against each other, on one truth only", async () => {
      const score = (truth, prediction, out) =>
        succeeds(["score", "ks", "--truth", truth, "--prediction", prediction, "--out", out], { cwd });
      await score("truth.npy", "a.npy", "a");
      await score("truth.npy", "b.npy", "b");
      await score("other_truth.npy", "b.npy", "c");
      const worse = await findings(["compare", "a", "b"], cwd);
      assert.deepEqual(worse.pairedModels, { baseline: "a.npy", candidate: "b.npy" });
      assert.equal(worse.of("user:b.npy", "mse").status, "regressed");
      assertNear(worse.of("user:b.npy", "mse").ratio.value, 4, 1e-3);
      const better = await succeeds(["compare", "b", "a"], { cwd });
      assert.match(better.stdout, /a\.npy is judged against b\.npy[^]*a\.npy: MSE.*−75%.*improved/);
      await refuses(["compare", "a", "c"], /truths start alike, and then differ/, { cwd });
    });

    const nightly = (
      prediction,
      ...more
    ) => ["nightly", "--system", "ks", "--prediction", prediction, "--truth", ...more];
    git(cwd, "init");

    await t.step("nightly follows a name from file to file, by the user's commits", async () => {
      const before = commit(cwd);
      const first = await findings(nightly("a.npy", "truth.npy", "--name", "mine"), cwd);
      assert.deepEqual([first.passed, first.baseline, first.stderr], [true, [], ""]);
      const after = commit(cwd);
      const second = await findings(nightly("b.npy", "truth.npy", "--name", "mine", "--out", "night"), cwd);
      assertNear(second.of("user:mine", "mse").ratio.value, 4, 1e-3);
      assert.equal(second.passed, false);
      assert.deepEqual([...second.baseline, second.run].map(({ models }) => models[0].repository.commit), [
        before,
        after,
      ]);
      const page = Deno.readTextFileSync(join(cwd, "night", "trend.md"));
      assert.match(page, new RegExp(`${after.slice(0, 7)}.*bad[^]*${before.slice(0, 7)}.*good`));
    });

    await t.step("another name warns of a new baseline, and another truth fails the night", async () => {
      const renamed = await findings(nightly("b.npy", "truth.npy"), cwd);
      for (const text of [renamed.stderr, renamed.warnings[0]]) {
        assert.match(text, /new baseline.*--name mine/);
      }
      const moved = await findings(nightly("b.npy", "other_truth.npy"), cwd);
      assert.equal(moved.of("truth", "motion").status, "changed");
    });

    await t.step("flags of a study and flags of files do not mix", async () => {
      await refuses(nightly("a.npy", "truth.npy", "--seeds", "2"), /--seeds with --prediction/, { cwd });
      await refuses(["nightly", "--seconds", "1"], /--seconds without --prediction/, { cwd });
      await refuses(["nightly", "--prediction", "a.npy"], /--truth and --system/, { cwd });
    });
  }));

Deno.test("nightly judges a changed model against its own past, and probes nothing of ours", () =>
  inFolder(async (cwd) => {
    const night = (factor) => {
      Deno.writeTextFileSync(
        join(cwd, `${factor}.ts`),
        `export default () => ({ step: (u) => u.map((x) => ${factor} * x) });`,
      );
      const study = [
        "--system",
        "ks",
        "--profile",
        "smoke",
        "--threads",
        "1",
        "--batch",
        "2",
        "--machine",
        "here",
      ];
      return findings(["nightly", ...study, "--network", "none", "--model", `mine=${factor}.ts`], cwd);
    };
    const first = await night(1);
    assert.ok(first.passed && first.of("user:mine", "single").candidate.value > 0);
    assert.deepEqual(
      first.findings.filter(({ subject }) => /^(network|ensemble|training|stencils|implicit)/.test(subject)),
      [],
    );
    const second = await night(1.01);
    assert.equal(second.of("user:mine", "mse").status, "regressed");
    assert.notEqual(second.run.models[0].fingerprint, first.run.models[0].fingerprint);
    assert.equal(readdirSync(join(cwd, "fairstep-history", "here")).length, 1);
  }));
