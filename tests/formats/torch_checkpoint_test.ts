import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { Bytes } from "../../runtime/formats/bytes.ts";
import { Call, parsePickle } from "../../runtime/formats/torch/pickle.ts";
import { readTorchCheckpoint } from "../../runtime/formats/torch_checkpoint.ts";
import { assert } from "../assert.ts";
import { fixture, refused, withFile } from "./waves.ts";

const ROW = [[4], [0, 1, 2, 3]];
const SAVED = {
  "state_dict/grid": [[3, 4], [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]],
  "state_dict/turned": [[4, 3], [0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11]],
  "state_dict/part": [[2, 2], [4, 6, 8, 10]],
  "state_dict/parameter": [[4], [-0, -1, -2, -3]],
  "state_dict/count": [[], [7]],
  "state_dict/half": ROW,
  "state_dict/brain": ROW,
  "state_dict/double": ROW,
  "optimizer/0/0": [[2], [1, 1]],
};

for (const name of ["legacy.pth", "zip.pth", "protocol5.pth"]) {
  Deno.test(`${name} gives its tensors in order, with views resolved, and its trap is not sprung`, async () => {
    const tensors = await readTorchCheckpoint(fixture(name));
    assert.deepEqual(
      [...tensors].map(([key, { shape, data }]) => [key, [shape, [...data]]]),
      Object.entries(SAVED),
    );
    assert.ok(!existsSync("sprung"));
    await refused(
      withFile(Deno.readFileSync(fixture(name)).subarray(0, -30), readTorchCheckpoint),
      /truncated/,
    );
  });
}

Deno.test("a call in a pickle is only recorded", () => {
  const pickle = Buffer.from("\x80\x02cos\nsystem\nX\x04\0\0\0true\x85R.", "latin1");
  assert.deepEqual(parsePickle(Bytes.of(pickle)), {
    value: new Call("os.system", ["true"]),
    end: pickle.length,
  });
});

Deno.test("other archives and pickles are not taken for checkpoints", async () => {
  for (const name of ["stored.npz", "clean.npy"]) {
    await refused(readTorchCheckpoint(fixture(name)), /not a PyTorch checkpoint/);
  }
  await refused(
    withFile(Buffer.from("\x80\x02}.", "latin1"), readTorchCheckpoint),
    /not a PyTorch checkpoint/,
  );
});
