import { join } from "node:path";
import { readSafetensors } from "../../runtime/formats/safetensors.ts";
import type { Tensor } from "../../runtime/formats/stored_array.ts";
import { product } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { modelOf } from "../../surrogate/interchange/import_checkpoint.ts";
import { denseed } from "../../surrogate/networks/denseed.ts";
import { initialWeights, tensorsOf } from "../../surrogate/networks/network.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";
import { inFolder, refuses, succeeds } from "../cli/run_cli.ts";
import { fixture } from "../formats/waves.ts";
import { PUBLISHED } from "../needs.ts";

const system = builtInSystem("ks"), weights = initialWeights(denseed(system), new Random(1));
const THEIR_NAMES: Record<string, string> = {
  kernel: "conv.weight",
  scale: "norm.weight",
  shift: "norm.bias",
  mean: "norm.running_mean",
  var: "norm.running_var",
};

/** Every weight has mean 2 and mean square 4.25, and one snapshot of 2.5 after an unused slot. */
function checkpoint(snapshots: number) {
  const tensors = new Map<string, Tensor>([["n_models", { shape: [1], data: Float64Array.of(snapshots) }]]);
  for (const { name, shape } of tensorsOf(denseed(system))) {
    const theirs = `model.${name.replace(/(?<=\.)\w+/, (part) => THEIR_NAMES[part])}`, size = product(shape);
    const stem = theirs.replaceAll(".", "_");
    tensors.set(`base.${theirs}`, { shape, data: weights[name].slice() });
    if (name.endsWith(".mean") || name.endsWith(".var")) continue;
    tensors.set(`${stem}_mean`, { shape, data: new Float32Array(size).fill(2) });
    tensors.set(`${stem}_sq_mean`, { shape, data: new Float32Array(size).fill(4.25) });
    tensors.set(`${stem}_cov_mat_sqrt`, {
      shape: [2, size],
      data: new Float32Array(2 * size).fill(2.5, size),
    });
  }
  return tensors;
}

Deno.test("layers are matched by their order, and moments and snapshots become a posterior", () => {
  assert.deepEqual(modelOf(checkpoint(0), system).weights, weights);
  assert.equal(modelOf(checkpoint(0), system).posterior, undefined);
  const { mean, variance, deviation, rank } = modelOf(checkpoint(1), system).posterior!;
  assert.deepEqual([mean["3.scale"][0], variance["0.kernel"][9], [...deviation.log_beta], rank], [2, 0.25, [
    0,
    0.5,
  ], 2]);
});

Deno.test("a checkpoint of another network, or with a NaN, is refused", () => {
  assert.throws(
    () => modelOf(checkpoint(0), builtInSystem("burgers1d")),
    /8 convolutions .* burgers1d has 7/,
  );
  const changed = (name: string, tensor: Tensor) => () => modelOf(checkpoint(0).set(name, tensor), system);
  const data = Float32Array.of(NaN);
  assert.throws(changed("base.model.0.conv.weight", { shape: [1, 1, 1], data }), /ks has \[32, 2, 7\]/);
  assert.throws(changed("base.model.0.conv.bias", { shape: [1], data }), /has the bias/);
  assert.throws(changed("base.model.log_beta", { shape: [1], data }), /not finite/);
});

Deno.test("import refuses other files and writes nothing", () =>
  inFolder(async (cwd) => {
    await refuses(["import", "ks", fixture("zip.pth"), "--out", "m.safetensors"], /0 convolutions/, { cwd });
    assert.deepEqual([...Deno.readDirSync(cwd)], []);
  }));

Deno.test(
  "importing the authors' checkpoints gives the published numbers exactly",
  { ignore: !PUBLISHED },
  () =>
    inFolder(async (cwd) => {
      for (const name of ["ks-ar", "ks-bar", "burgers1d-ar", "burgers1d-bar"]) {
        const out = join(cwd, `${name}.safetensors`);
        await succeeds(["import", name.split("-")[0], join(PUBLISHED!, `${name}.pth`), "--out", out]);
        const ours = await readSafetensors(out),
          theirs = await readSafetensors(join(PUBLISHED!, `${name}.safetensors`));
        assert.deepEqual(ours.tensors, theirs.tensors, name);
        assert.deepEqual({ ...ours.metadata, ...theirs.metadata, format: "fairstep-model/1" }, ours.metadata);
      }
    }),
);
