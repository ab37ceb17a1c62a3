import { GpuMemory } from "../../runtime/devices/webgpu/memory.ts";
import { openGpu } from "../../runtime/devices/webgpu/open_gpu.ts";
import { float, storageBuffers } from "../../runtime/devices/webgpu/wgsl.ts";
import { assert } from "../assert.ts";
import { testOn } from "./devices.ts";

const test = testOn("webgpu");

const SCALE = `${storageBuffers({ unused: "read array<f32>", x: "read_write array<f32>" })}
@compute @workgroup_size(4) fn main(@builtin(local_invocation_index) i: u32) { x[i] *= ${float(-2)}; }`;

test("dispatches run in order, and all that is asked of the device is counted", async () => {
  const gpu = await openGpu();
  const memory = new GpuMemory(gpu);
  const x = memory.filled(Float32Array.of(1, 2, 3, 4));
  const scale = gpu.dispatch(SCALE, [memory.zeros(1), x], [1]);
  gpu.submit([scale]);
  assert.deepEqual([...await gpu.read(x, { after: [scale, scale] })], [-8, -16, -24, -32]);
  assert.deepEqual([...await gpu.read(x, { offset: 1, length: 2 })], [-16, -24]);
  assert.equal(gpu.dispatch(SCALE, [memory.zeros(1), x], [1]).pipeline, scale.pipeline);
  memory.free();
  assert.deepEqual(gpu.counts, {
    dispatches: 3,
    submissions: 3,
    uploads: 1,
    uploadedBytes: 16,
    readBacks: 2,
    liveBuffers: 0,
  });
});

test("reads in quick succession each see all the work before them", async () => {
  const gpu = await openGpu();
  const memory = new GpuMemory(gpu);
  const x = memory.zeros(4);
  const scale = gpu.dispatch(SCALE, [memory.zeros(1), x], [1]);
  for (let i = 1; i <= 200; i++) {
    gpu.upload(x, Float32Array.of(i));
    const after = new Array(i % 20).fill(scale);
    assert.equal((await gpu.read(x, { after }))[0], i * (-2) ** after.length);
  }
  gpu.handle.destroy();
  await assert.rejects(gpu.read(x), { name: "RunError", message: /device was lost/ });
});

test("after a refused shader, every read fails and none gives stale numbers", async () => {
  const gpu = await openGpu();
  const x = new GpuMemory(gpu).zeros(4);
  gpu.dispatch(SCALE.replace("x[i]", "y[i]"), [x, x], [1]);
  for (let i = 0; i < 2; i++) {
    await assert.rejects(gpu.read(x), { name: "RunError", message: /^Cannot go on with the webgpu engine/ });
  }
});
