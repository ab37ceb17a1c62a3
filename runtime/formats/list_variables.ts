import { type Bytes, openBytes } from "./bytes.ts";
import { hdf5Variables, isHdf5 } from "./hdf5.ts";
import { isMat5, matVariables } from "./mat5.ts";
import { NPY_SIGNATURE, parseNpy } from "./npy.ts";
import { npzVariables } from "./npz.ts";
import type { Inquiry } from "./read_options.ts";
import { isText } from "./text_lines.ts";
import { textVariables } from "./text_table.ts";
import { Unreadable } from "./unreadable.ts";
import { type Container, type Variable, variableOf } from "./variable.ts";
import { ZIP_SIGNATURE } from "./zip.ts";

/** Files that users may well mistake for data, by their first bytes. */
const NOT_DATA = {
  "\x1f\x8b": "it is compressed with gzip. Unpack it first",
  "version https://git-lfs": `it is only a Git LFS pointer. Fetch the data with "git lfs pull"`,
  "MATLAB 5.0 MAT": "its MATLAB header is cut short or garbled. Copy or write it again",
  "MATLAB 7.3 MAT": "its MATLAB header is cut short or garbled. Copy or write it again",
  "\x80": "it is a Python pickle. Save the array with numpy.save",
};

/** Lists what a file or a folder holds. Its variables can be read until `resources` is disposed of. */
export async function openContainer(
  path: string,
  inquiry: Inquiry,
  resources: DisposableStack,
): Promise<Container> {
  return {
    variables: await listVariables(openBytes(path, resources), inquiry, resources),
    groups: new Map(),
  };
}

/** Knows a format by its first bytes, whatever the file is called. */
export async function listVariables(
  bytes: Bytes,
  inquiry: Inquiry,
  resources: DisposableStack,
): Promise<Variable[]> {
  if (bytes.has(NPY_SIGNATURE)) return [variableOf("", parseNpy(bytes))];
  if (bytes.has(ZIP_SIGNATURE)) return await npzVariables(bytes, resources);
  if (isMat5(bytes)) return await matVariables(bytes, resources);
  if (isHdf5(bytes)) return await hdf5Variables(bytes, resources);
  const known = Object.entries(NOT_DATA).find(([signature]) => bytes.has(signature));
  if (!known && isText(bytes)) return textVariables(bytes, inquiry, resources);
  throw new Unreadable(
    known?.[1] ?? "its format is unknown. Save it as .npy, .npz, MATLAB v5 to v7.3, HDF5 or a text table",
  );
}
