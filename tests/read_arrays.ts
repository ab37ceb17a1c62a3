import { parseFile } from "../runtime/formats/bytes.ts";
import { parseNpy } from "../runtime/formats/npy.ts";
import { npzVariables } from "../runtime/formats/npz.ts";
import { readWhole, type Tensor } from "../runtime/formats/stored_array.ts";

export function readNpy(path: string): Promise<Tensor> {
  return parseFile(path, (bytes) => readWhole(parseNpy(bytes)));
}

export function readNpz(path: string): Promise<Record<string, Tensor>> {
  return parseFile(path, async (bytes, resources) => {
    const tensors: [string, Tensor][] = [];
    for (const { name, open } of await npzVariables(bytes, resources)) {
      tensors.push([name, readWhole(await open())]);
    }
    return Object.fromEntries(tensors);
  });
}
