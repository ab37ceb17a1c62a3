import { join } from "node:path";
import { timeHardware } from "../../suites/hardware/time_hardware.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { open } from "./devices.ts";

Deno.test("hardware writes a file that report takes alone, with another, and with a run", () =>
  inFolder(async (cwd) => {
    const args = ["hardware", "--system", "ks", "--seconds", "0.1", "--threads", "1"];
    const env = { VK_ICD_FILENAMES: join(cwd, "none.json") };
    assert.match((await succeeds(args, { cwd, env })).stdout, /DenseED training\n +update +\w+ \d/);
    await refuses(args, /--force/, { cwd, env });

    const record = JSON.parse(await Deno.readTextFile(join(cwd, "fairstep-hardware.json")));
    const onCpu = record.times.filter(({ engine }) => engine === record.engines[0].engine);
    assert.equal(onCpu.filter(({ seconds }) => seconds > 0).length, 7);
    const card = { engine: "webgpu", status: "ok", error: 0, device: { kind: "GPU", description: "A card" } };
    const faster = onCpu.map((time) => ({ ...time, engine: "webgpu", seconds: time.seconds / 4 }));
    const write = (name, more) => Deno.writeTextFile(join(cwd, name), JSON.stringify({ ...record, ...more }));
    await write("card.json", { engines: [record.engines[0], card], times: [...onCpu, ...faster] });
    await write("damaged.json", { times: [{ system: "ks" }] });

    const reportOf = async (...sources) => {
      await succeeds(["report", ...sources, "--out", "report"], { cwd });
      return await Deno.readTextFile(join(cwd, "report", "report.md"));
    };
    assert.match(await reportOf("fairstep-hardware.json", "card.json"), /2: webgpu.*A card[^]*, 4(\.0)?×/);
    const merged = await reportOf(projectPath("tests/releases/0.1.0/results.json"), "card.json");
    assert.match(merged, /## The same work on each engine[^]*A card/);
    await refuses(["report", "damaged.json"], /damaged at times\[0\]\.work/, { cwd });
  }));

Deno.test("an engine whose frames are wrong gets no time, and the rest of its work is still timed", async () => {
  const cpu = await open("wasm");
  const wrong = {
    ...cpu,
    name: "webgpu",
    solver: (system, setting) => cpu.solver({ ...system, length: 1.2 * system.length }, setting),
  };
  const times = await timeHardware(builtInSystem("ks"), [cpu, wrong], 0.01);
  for (const { engine, work, seconds, failure } of times) {
    if (engine === "webgpu" && !work.startsWith("DenseED")) {
      assert.equal(seconds, null);
      assert.match(failure, /differ from the CPU's/);
    } else assert.ok(seconds > 0);
  }
});
