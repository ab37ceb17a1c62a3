// What an ONNX file says outside its graph, read without ONNX Runtime.
import { dirname, resolve } from "node:path";
import { PbfReader } from "pbf";
import { optionNamed } from "./model_options.ts";

type OnnxMessage =
  | "model"
  | "function"
  | "graph"
  | "node"
  | "attribute"
  | "sparseTensor"
  | "tensor"
  | "entry";

/** The fields of onnx.proto, by number, that lead to a model's metadata and to its tensors' `external_data`. */
const WAYS_TO_ENTRIES: Record<OnnxMessage, Record<number, OnnxMessage>> = {
  model: { 7: "graph", 14: "entry", 25: "function" },
  function: { 7: "node", 11: "attribute" },
  graph: { 1: "node", 5: "tensor", 15: "sparseTensor" },
  node: { 5: "attribute" },
  attribute: { 5: "tensor", 6: "graph", 10: "tensor", 11: "graph", 22: "sparseTensor", 23: "sparseTensor" },
  sparseTensor: { 1: "tensor", 2: "tensor" },
  tensor: { 13: "entry" },
  entry: {},
};

interface Entry {
  holder: OnnxMessage;
  key: string;
  value: string;
}

async function readEntries(path: string): Promise<Entry[]> {
  const entries: Entry[] = [];
  try {
    const reader = new PbfReader(await Deno.readFile(path));
    const visit = (holder: OnnxMessage) => (field: number) => {
      const inner = WAYS_TO_ENTRIES[holder][field];
      if (inner === "entry") {
        const [key, value] = reader.readMessage((part, pair) => pair[part - 1] = reader.readString(), [
          "",
          "",
        ]);
        entries.push({ holder, key, value });
      } else if (inner) reader.readMessage(visit(inner), undefined);
    };
    reader.readFields(visit("model"), undefined);
  } catch {
    // ONNX Runtime refuses a broken file, and says why.
  }
  return entries;
}

/** The files beside a model that hold some of its tensors. */
export async function externalWeights(path: string): Promise<string[]> {
  const locations = (await readEntries(path)).filter(({ holder, key }) =>
    holder === "tensor" && key === "location"
  );
  return [...new Set(locations.map(({ value }) => value))].sort().map((location) =>
    resolve(dirname(path), location)
  );
}

/** The model options in a model's metadata, where each key starts with `fairstep.option.`. */
export async function optionsInMetadata(path: string): Promise<Record<string, string>> {
  return Object.fromEntries((await readEntries(path)).flatMap(({ holder, key, value }) => {
    const name = holder === "model" && optionNamed(/^fairstep\.option\.(.*)/.exec(key)?.[1] ?? "");
    return name ? [[name, value]] : [];
  }));
}
