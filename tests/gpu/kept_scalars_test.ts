import { keepingScalars } from "../../runtime/devices/tfjs/kept_scalars.ts";
import { range } from "../../runtime/support/arrays.ts";
import { assert, assertAtMost } from "../assert.ts";
import { load, open, testOn } from "./devices.ts";
import { openSmallTrainer, UPDATE } from "./small_work.ts";

/** A binding that only holds what it is given. */
function holdingBinding() {
  const held = new Map();
  let ids = 0;
  const createTensor = (shape, _dtype, values) => (held.set(++ids, { shape, values: [...values] }), ids);
  return {
    held,
    TF_FLOAT: 1,
    TF_INT32: 3,
    createTensor,
    deleteTensor: (id) => assert.ok(held.delete(id)),
    executeOp(_name, _types, [shape, value]) {
      const sides = held.get(shape).values;
      return [{
        id: createTensor(sides, 1, Array(sides.reduce((a, b) => a * b)).fill(held.get(value).values[0])),
      }];
    },
  };
}

Deno.test("a kept scalar has its own shape and bits, outlives any churn while in use, and the rest are bounded", () => {
  const below = holdingBinding(), binding = keepingScalars(below);
  const make = (shape, ...values) => binding.createTensor(shape, below.TF_FLOAT, Float32Array.from(values));
  const inUse = [[[], [0]], [[], [-0]], [[1], [0]], [[2], [0, NaN]], [[2, 3], Array(6).fill(7)], [[5], [
    1,
    1,
    1,
    1,
    2,
  ]]]
    .map(([shape, values]) => ({ shape, values, id: make(shape, ...values) }));
  assert.equal(make([], 0), inUse[0].id);
  binding.deleteTensor(inUse[0].id);
  for (const i of range(2000)) binding.deleteTensor(make([], i + 1));
  for (const { id, ...tensor } of inUse) assert.deepEqual(below.held.get(id), tensor);
  assertAtMost(below.held.size, 260);
});

// This replaces the binding of the whole back end, which is why it has a file of its own.
testOn("tensorflow")("an update uploads no float but its new learning rate", async () => {
  const { engine } = await open("tensorflow");
  const backend = (await load("@tensorflow/tfjs")).findBackend("tensorflow");
  const below = Object.getPrototypeOf(backend.binding), uploads = [];
  assert.equal(typeof below.createTensor, "function", "the engine's binding lies over the library's");
  const createTensor = (shape, dtype, values) => {
    if (dtype !== below.TF_INT32) uploads.push([...values]);
    return below.createTensor(shape, dtype, values);
  };
  backend.binding = keepingScalars(Object.create(below, { createTensor: { value: createTensor } }));
  const trainer = await openSmallTrainer(engine);
  for (const objective of [{ kind: "rms" }, { kind: "posterior", batchesPerEpoch: 3, dt: 0.1 }]) {
    trainer.update({ ...UPDATE, objective });
    uploads.length = 0;
    const rate = Math.fround(1e-4 * objective.kind.length);
    trainer.update({ ...UPDATE, objective, rate });
    assert.deepEqual(uploads, [[rate]]);
  }
  trainer.close();
});
