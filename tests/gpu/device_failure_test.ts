// A file of its own, because these tests ruin the device that they run on.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { openGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import { findAdapter } from "../../runtime/devices/webgpu_adapter.ts";
import { webgpuEngine } from "../../surrogate/engines/webgpu/webgpu_engine.ts";
import { train } from "../../surrogate/training/train.ts";
import { assert } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { projectPath } from "../needs.ts";
import { MISSING, testOn } from "./devices.ts";
import { SMALL, smallRecipe } from "./small_work.ts";

testOn("webgpu")(
  "a lost device stops training with a clear error, and the run resumes to the same bits",
  () =>
    inFolder(async (folder) => {
      const gpu = await openGpu(), recipe = { ...smallRecipe(2), optimizer: "adam" as const };
      const options = { seed: 1, checkpoint: join(folder, "checkpoint"), checkpointSeconds: 0 };
      const doomed = webgpuEngine(gpu), unbroken = await train(SMALL, recipe, doomed, { seed: 1 });

      const onProgress = (done: number, total: number) => done > total / 2 && gpu.handle.destroy();
      await assert.rejects(train(SMALL, recipe, doomed, { ...options, onProgress }), {
        name: "RunError",
        message: /^Cannot go on with the webgpu engine on .*: the device was lost.*last checkpoint$/,
      });
      assert.ok(existsSync(options.checkpoint));

      const progress: number[] = [];
      const resumed = await train(SMALL, recipe, webgpuEngine(await openGpu()), {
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
