import { product, sum } from "../support/arrays.ts";
import { parseFile } from "./bytes.ts";
import { checkLimit, LIMITS } from "./limits.ts";
import { readWhole, type Tensor } from "./stored_array.ts";
import { findAll, openTorchArchive, openView, viewOf } from "./torch/archive.ts";

/** Every tensor in what `torch.save` wrote, by its keys joined with `/`. No code in the file is run. */
export function readTorchCheckpoint(path: string): Promise<Map<string, Tensor>> {
  return parseFile(path, async (bytes, resources) => {
    const archive = await openTorchArchive(bytes, resources);
    const views = findAll(archive.root, viewOf);
    checkLimit(sum([...views.values()].map(({ shape }) => product(shape))), LIMITS.wholeValues, "values");
    const tensors = new Map<string, Tensor>();
    for (const [name, view] of views) tensors.set(name, readWhole(await openView(archive, name, view)));
    return tensors;
  });
}
