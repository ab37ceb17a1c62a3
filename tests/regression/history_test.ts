import { join } from "node:path";
import { range } from "../../runtime/support/arrays.ts";
import { acceptLastNight, addNight, baselineFor, readHistory } from "../../suites/regression/history.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { errors, snapshot } from "./fixtures.ts";

const night = (day: number, cpu = "cpu") => snapshot([errors([0.25, 0.5])], { day, cpu });

Deno.test("a bad night joins the baseline only by being accepted, which retires the nights before", () =>
  inFolder(async (folder) => {
    const days = async () =>
      baselineFor(night(9), await readHistory(folder)).map(({ created }) => new Date(created).getUTCDate());
    await addNight(folder, night(1), true);
    await addNight(folder, night(2, "other"), true);
    await addNight(folder, night(3), false);
    assert.deepEqual(await days(), [1]);
    await acceptLastNight(folder, await readHistory(folder));
    await addNight(folder, night(4), false);
    await addNight(folder, night(5), true);
    assert.deepEqual(await days(), [3, 5]);
  }));

Deno.test("neither an empty history nor a night with a failed job can be accepted", () =>
  inFolder(async (folder) => {
    await assert.rejects(acceptLastNight(folder, await readHistory(folder)), /there is none/);
    const broken = night(1);
    broken.jobs[0].error = "no";
    await addNight(folder, broken, false);
    await assert.rejects(acceptLastNight(folder, await readHistory(folder)), /job failed in it/);
  }));

Deno.test("runs that end in the same instant all reach the history", () =>
  inFolder(async (folder) => {
    await Promise.all(range(8).map(() => addNight(folder, night(1), true)));
    assert.equal((await readHistory(folder)).nights.length, 8);
  }));

Deno.test("a damaged history file is named, skipped and left in place", () =>
  inFolder(async (folder) => {
    const text = await Deno.readTextFile(join(folder, `${(await addNight(folder, night(1), true)).id}.json`));
    const damage = [
      "",
      "null",
      "[]",
      text.slice(0, 99),
      text.replace("0.25", "0.26"),
      text.replace("y/1", "y/9"),
    ];
    for (const [i, content] of damage.entries()) {
      await Deno.writeTextFile(join(folder, `bad${i}.json`), content);
    }
    const { nights, damaged } = await readHistory(folder);
    assert.equal(nights.length, 1);
    for (const [i, content] of damage.entries()) {
      assert.match(damaged[i], new RegExp(`bad${i}.json`));
      assert.equal(await Deno.readTextFile(join(folder, `bad${i}.json`)), content);
    }
  }));
