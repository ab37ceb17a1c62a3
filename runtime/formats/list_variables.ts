import { type Bytes, openBytes } from "./bytes.ts";
import { hdf5Container, isHdf5 } from "./hdf5/hdf5.ts";
import { isMat5, matVariables } from "./mat5.ts";
import { NPY_SIGNATURE, parseNpy } from "./npy.ts";
import { npzVariables } from "./npz.ts";
import type { Inquiry } from "./read_options.ts";
import { withStatedValues } from "./stated_values.ts";
import { isText } from "./text/lines.ts";
import { textVariables } from "./text/table.ts";
import { Unreadable } from "./unreadable.ts";
import { type Container, scalarVariable, type Variable, variableOf } from "./variable.ts";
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
  return interpreted(await parseContainer(openBytes(path, resources), inquiry, resources), inquiry);
}

/** Knows a format by its first bytes, whatever the file is called. */
async function parseContainer(
  bytes: Bytes,
  inquiry: Inquiry,
  resources: DisposableStack,
): Promise<Container> {
  const only = (variables: Variable[]): Container => ({ variables, groups: new Map() });
  if (bytes.has(NPY_SIGNATURE)) return only([variableOf("", parseNpy(bytes))]);
  if (bytes.has(ZIP_SIGNATURE)) return only(await npzVariables(bytes, resources));
  if (isMat5(bytes)) return only(await matVariables(bytes, resources));
  if (isHdf5(bytes)) return await hdf5Container(bytes, resources);
  const known = Object.entries(NOT_DATA).find(([signature]) => bytes.has(signature));
  if (!known && isText(bytes)) return only(textVariables(bytes, inquiry, resources));
  throw new Unreadable(
    known?.[1] ?? "its format is unknown. Save it as .npy, .npz, MATLAB v5 to v7.3, HDF5 or a text table",
  );
}

/** Applies what the attributes say about the values, and lists those that hold one number as variables. */
function interpreted({ variables, groups }: Container, { notes }: Inquiry): Container {
  const note = (text: string) => notes.includes(text) || notes.push(text);
  const owners = [
    ...groups,
    ...variables.map(({ name, attributes }) => [name && `${name}/`, attributes] as const),
  ];
  const numbers = owners.flatMap(([owner, attributes]) =>
    [...attributes ?? []].flatMap(([key, value]) =>
      typeof value === "number" && !/^(_|MATLAB_)/.test(key) ? [scalarVariable(`${owner}@${key}`, value)] : []
    )
  );
  return {
    variables: [...variables.map((variable) => withStatedValues(variable, note)), ...numbers],
    groups,
  };
}
