import { readSafetensors, writeSafetensors } from "../../runtime/formats/safetensors.ts";
import { bytesOf } from "../../runtime/support/arrays.ts";
import { digest } from "../../runtime/support/digest.ts";
import type { CurvePoint } from "../model.ts";
import type { Weights } from "../networks/network.ts";

/** How far a run has come. With the same key, it goes on from here to the same bits. */
export interface Checkpoint {
  /** Rounds done, over both phases. */
  rounds: number;
  curve: CurvePoint[];
  seconds: { train: number; swag: number };
  /** Named sets of arrays. */
  groups: Record<string, Weights>;
}

function sealOf(key: string, progress: string, tensors: [string, Float32Array][]): string {
  const sorted = tensors.toSorted(([a], [b]) => a < b ? -1 : 1);
  return digest(key, progress, ...sorted.flatMap(([name, data]) => [name, bytesOf(data)]));
}

export async function writeCheckpoint(
  path: string,
  key: string,
  { groups, ...rest }: Checkpoint,
): Promise<void> {
  const arrays = Object.entries(groups).flatMap(([group, named]) =>
    Object.entries(named).map(([name, data]): [string, Float32Array] => [`${group}/${name}`, data])
  );
  const progress = JSON.stringify(rest);
  await writeSafetensors(path, {
    tensors: Object.fromEntries(arrays.map(([name, data]) => [name, { shape: [data.length], data }])),
    metadata: { format: "fairstep-checkpoint/1", progress, seal: sealOf(key, progress, arrays) },
  });
}

/** Nothing if the file is missing, damaged or another run's: training then starts afresh. */
export async function readCheckpoint(path: string, key: string): Promise<Checkpoint | undefined> {
  const stored = await readSafetensors(path).catch(() => undefined);
  if (!stored?.metadata.progress) return undefined;
  const arrays = Object.entries(stored.tensors).map((
    [name, { data }],
  ): [string, Float32Array] => [name, new Float32Array(data)]);
  if (stored.metadata.seal !== sealOf(key, stored.metadata.progress, arrays)) return undefined;
  const groups: Checkpoint["groups"] = {};
  for (const [fullName, data] of arrays) {
    const slash = fullName.indexOf("/");
    (groups[fullName.slice(0, slash)] ??= {})[fullName.slice(slash + 1)] = data;
  }
  return { ...JSON.parse(stored.metadata.progress), groups };
}
