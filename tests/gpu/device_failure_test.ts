// A file of its own, because these tests ruin the device that they run on.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { findAdapter } from "../../runtime/devices/webgpu_adapter.ts";
import { cpuTarget } from "../../runtime/kernels/cpu_target.ts";
import { train } from "../../surrogate/training/train.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { load, MISSING, testOn } from "./devices.ts";
import { SMALL, smallRecipe } from "./small_work.ts";

async function freshEngine() {
  const backend = await (await load("../../runtime/devices/tfjs/open_webgpu.ts")).openWebgpu(
    await findAdapter(),
  );
  return (await load("../../suites/platform/device_platform.ts")).devicePlatform(backend, cpuTarget()).engine;
}

testOn("webgpu")(
  "a lost device stops training with a clear error, and the run resumes to the same bits",
  () =>
    inFolder(async (folder) => {
      const tf = await load("@tensorflow/tfjs"), recipe = { ...smallRecipe(2), optimizer: "adam" as const };
      const options = { seed: 1, checkpoint: join(folder, "checkpoint"), checkpointSeconds: 0 };
      const doomed = await freshEngine(), unbroken = await train(SMALL, recipe, doomed, { seed: 1 });

      const onProgress = (done: number, total: number) => done > total / 2 && tf.backend().device.destroy();
      await assert.rejects(train(SMALL, recipe, doomed, { ...options, onProgress }), {
        name: "RunError",
        message: /^Cannot go on with the webgpu engine on .*: the device was lost.*last checkpoint$/,
      });
      assert.ok(existsSync(options.checkpoint));

      const progress: number[] = [];
      const resumed = await train(SMALL, recipe, await freshEngine(), {
        ...options,
        onProgress: (done) => progress.push(done),
      });
      assert.ok(progress[0] > 0);
      assert.deepEqual([resumed.weights, resumed.posterior], [unbroken.weights, unbroken.posterior]);
    }),
);

const PRLIMIT = "/usr/bin/prlimit";
const isSoftware = (await findAdapter())?.info.isFallbackAdapter;

for (const name of ["webgpu", "tensorflow"] as const) {
  // A limit on the process is a limit on a device only if that device is the CPU.
  const ignore = MISSING[name] || !existsSync(PRLIMIT) || name === "webgpu" && !isSoftware;
  Deno.test(`${name}: a full memory gives a clear error`, { ignore }, async () => {
    const deno = [
      Deno.execPath(),
      "run",
      "--quiet",
      "--allow-all",
      projectPath("tests/gpu/fill_memory.ts"),
      name,
    ];
    // With oneDNN's allocator, TensorFlow waits ten seconds for memory to come free.
    const env = { TF_ENABLE_ONEDNN_OPTS: "0", CUDA_VISIBLE_DEVICES: "-1" };
    const { stdout, stderr } = await new Deno.Command(PRLIMIT, {
      args: ["--data=3000000000", ...deno],
      env,
    }).output();
    const text = new TextDecoder();
    assert.match(text.decode(stdout), /^RunError: Cannot go on .*: its memory is full/, text.decode(stderr));
  });
}
