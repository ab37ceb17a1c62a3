// Zarr 2 and 3: a hierarchy of groups and arrays, each described by JSON, with a file for each chunk of values.
import { basename, dirname, resolve } from "node:path";
import { product, range } from "../../support/arrays.ts";
import { Bytes } from "../bytes.ts";
import { realArray } from "../complex.ts";
import { numpyType } from "../element_types.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import { ORDINARY_FILLS } from "../stated_values.ts";
import { stridesOf } from "../stored_array.ts";
import { quoted } from "../unreadable.ts";
import {
  type Attributes,
  type Container,
  type Dimension,
  rankOf,
  statedDimensions,
  type Variable,
} from "../variable.ts";
import { chunkedArray, type Chunks, chunksOf, decodedChunk } from "./chunks.ts";
import { type ArrayMetadata, readNode } from "./metadata.ts";
import { folderStore, isZarrFolder, type Store } from "./store.ts";

const DEEPEST_GROUP = 16;
/** How many chunks are looked for, to tell whether some were never written. */
const SAMPLED_CHUNKS = 4096;

/** A folder that is one array of a group comes with the group's attributes, coordinates and parameters. */
export function zarrFolderContainer(folder: string, notes: string[]): Container {
  const store = folderStore(folder);
  const parent = dirname(resolve(folder));
  if (!readNode(store, "")?.array || !isZarrFolder(parent)) return zarrContainer(store, notes);
  const { variables, groups } = zarrContainer(folderStore(parent), notes);
  const name = basename(resolve(folder));
  return { variables: variables.filter((one) => one.name === name || rankOf(one) <= 1), groups };
}

export function zarrContainer(store: Store, notes: string[]): Container {
  const groups = new Map<string, Attributes>();
  const arrays = new Map<string, { array: ArrayMetadata; attributes: Attributes }>();
  const visit = (path: string, depth: number) => {
    const node = readNode(store, path);
    if (!node) return;
    checkLimit(groups.size + arrays.size + 1, LIMITS.arrays, "arrays and groups");
    checkLimit(depth, DEEPEST_GROUP, "levels of groups");
    if (node.array) return void arrays.set(path, { array: node.array, attributes: node.attributes });
    groups.set(path, node.attributes);
    for (const name of store.children(path)) visit(`${path}${name}/`, depth + 1);
  };
  visit("", 0);

  /** Coordinates are the vector that is called like the dimension, in the array's group or in one above. */
  function dimensionOf(path: string, name: string | undefined, size: number): Dimension {
    for (let group = path; name && group;) {
      group = group.replace(/[^/]*\/$/, "");
      const found = arrays.get(`${group}${name}/`)?.array;
      if (found?.shape.join() !== String(size)) continue;
      if (numpyType(found.dataType)) return { name, coordinates: group + name };
      return { name, labels: labelsIn(store, found, `${group}${name}/`) };
    }
    return { name };
  }

  const variables = [...arrays].flatMap(([path, { array, attributes }]): Variable[] => {
    if (!numpyType(array.dataType)) return [];
    const { shape, dimensionNames } = array;
    const open = () => {
      const chunks = chunksOf(store, array, path);
      const bigEndian = chunks.coding.littleEndian === false;
      const type = numpyType(bigEndian ? array.dataType.replace("<", ">") : array.dataType)!;
      const stored = realArray(
        type,
        (part) => chunkedArray(chunks, part === type ? array : { ...array, fillValue: 0 }, part),
      );
      if (rankOf(array) > 1 && ORDINARY_FILLS.includes(array.fillValue) && lacksChunks(chunks, shape)) {
        notes.push(
          `some chunks of ${
            path ? quoted(path.slice(0, -1)) : "its array"
          } were never written, and are read as ` +
            `${array.fillValue}; if that is not their value, the copy is incomplete`,
        );
      }
      return stored;
    };
    const dimensions = statedDimensions(
      shape.map((size, axis) => dimensionOf(path, dimensionNames[axis], size)),
    );
    return [{ name: path.slice(0, -1), shape, dimensions, attributes, open: () => Promise.try(open) }];
  });
  return { variables, groups };
}

/** Zarr writes no file for a chunk that holds only the fill value, so a lost chunk looks like one of zeros. */
function lacksChunks(chunks: Chunks, shape: number[]): boolean {
  const grid = shape.map((size, axis) => Math.ceil(size / chunks.shape[axis]));
  const total = product(grid);
  const samples = Math.min(total, SAMPLED_CHUNKS);
  return range(samples).some((sample) => {
    const position = Math.floor((sample + 1) * total / samples) - 1;
    return !chunks.packed(stridesOf(grid).map((stride, axis) => Math.floor(position / stride) % grid[axis]));
  });
}

/** A short vector of text, stored with a fixed width or with each entry's length before it. */
function labelsIn(store: Store, array: ArrayMetadata, path: string): string[] | undefined {
  const [count] = array.shape;
  const [, kind, characters] = /^[<|]([US])([1-9]\d{0,3})$/.exec(array.dataType) ?? [];
  const variableLength = array.codecs.some(({ name }) => name === "vlen-utf8");
  if (count > LIMITS.labels || (!kind && !variableLength)) return undefined;
  const chunks = chunksOf(store, array, path);
  const labels: string[] = [];
  for (let index = 0; labels.length < count; index++) {
    const decoded = decodedChunk(chunks, [index], LIMITS.headerBytes);
    if (!decoded) return undefined;
    const bytes = Bytes.of(decoded);
    let at = variableLength ? 4 : 0;
    for (let i = 0; i < chunks.shape[0] && labels.length < count; i++) {
      const length = variableLength
        ? bytes.view(at, 4).getUint32(0, true)
        : Number(characters) * (kind === "U" ? 4 : 1);
      if (variableLength) at += 4;
      const text = kind === "U"
        ? String.fromCharCode(...new Uint32Array(bytes.read(at, length).buffer))
        : bytes.text(at, length);
      labels.push(text.split("\0", 1)[0]);
      at += length;
    }
  }
  return labels;
}
