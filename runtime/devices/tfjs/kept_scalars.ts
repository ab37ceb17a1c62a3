// TensorFlow.js turns every plain number in a formula, its own gradients' among them, into a new tensor. The binding
// copies each to the card, and each copy waits for all the work before it. So those tensors are kept and handed out again.
import type { NodeJSKernelBackend } from "@tensorflow/tfjs-node-gpu/dist/nodejs_kernel_backend.js";

export type Binding = ConstructorParameters<typeof NodeJSKernelBackend>[0];

/** A tensor of up to this many numbers counts as a scalar. */
const MOST_NUMBERS = 4;
/** The learning rate is a new number at every update, so those used longest ago are freed. */
const MOST_KEPT = 256;

interface Kept {
  id: number;
  users: number;
}

/** The same binding, but one that uploads a scalar only once, and fills a tensor of equal numbers on the device. */
export function keepingScalars(binding: Binding): Binding {
  /** In the order of their last use. */
  const byValue = new Map<string, Kept>();
  const byId = new Map<number, Kept>();

  function scalar(shape: number[], values: Float32Array): number {
    const key = `${shape}:${new Uint32Array(values.buffer, values.byteOffset, values.length)}`;
    const kept = byValue.get(key) ?? { id: binding.createTensor(shape, binding.TF_FLOAT, values), users: 0 };
    kept.users++;
    byValue.delete(key);
    byValue.set(key, kept);
    byId.set(kept.id, kept);
    for (const [oldKey, { id, users }] of byValue) {
      if (byValue.size <= MOST_KEPT) break;
      if (users > 0) continue;
      byValue.delete(oldKey);
      byId.delete(id);
      binding.deleteTensor(id);
    }
    return kept.id;
  }

  /** Whole numbers stay on the host, so the shape costs no copy. */
  function filled(shape: number[], value: Float32Array): number {
    const inputs = [
      binding.createTensor([shape.length], binding.TF_INT32, Int32Array.from(shape)),
      scalar([], value),
    ];
    const types = [
      { name: "T", type: binding.TF_ATTR_TYPE, value: binding.TF_FLOAT },
      { name: "index_type", type: binding.TF_ATTR_TYPE, value: binding.TF_INT32 },
    ];
    try {
      return binding.executeOp("Fill", types, inputs, 1)[0].id;
    } finally {
      inputs.forEach(deleteTensor);
    }
  }

  const createTensor: Binding["createTensor"] = (shape, dtype, values) => {
    if (dtype === binding.TF_FLOAT && values instanceof Float32Array) {
      if (values.length <= MOST_NUMBERS) return scalar(shape, values);
      if (values.every((value) => Object.is(value, values[0]))) return filled(shape, values.slice(0, 1));
    }
    return binding.createTensor(shape, dtype, values);
  };

  function deleteTensor(id: number): void {
    const kept = byId.get(id);
    if (kept) kept.users--;
    else binding.deleteTensor(id);
  }

  return Object.create(binding, {
    createTensor: { value: createTensor },
    deleteTensor: { value: deleteTensor },
    /** Those in use, which leaves out the scalars that only wait for their next use. */
    getNumOfTensors: {
      value: () => binding.getNumOfTensors() - [...byId.values()].filter(({ users }) => users === 0).length,
    },
  });
}
