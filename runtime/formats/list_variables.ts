// The way in to every format: a path goes in, and named variables come out. Each format has a file or a
// folder here, which lists a `Container` (`variable.ts`) whose arrays are read a box at a time (`stored_array.ts`).
import { type Bytes, kindOfPath, openBytes } from "./bytes.ts";
import { folderContainer } from "./folders/folder.ts";
import { hdf5Container, isHdf5 } from "./hdf5/hdf5.ts";
import { isMat5, matVariables } from "./mat5.ts";
import { classicNetcdfContainer, isClassicNetcdf } from "./netcdf_classic.ts";
import { NPY_SIGNATURE, parseNpy } from "./npy.ts";
import { npzVariables } from "./npz.ts";
import type { Inquiry } from "./read_options.ts";
import { isSafetensors, safetensorsContainer } from "./safetensors.ts";
import { withStatedValues } from "./stated_values.ts";
import { isText } from "./text/lines.ts";
import { textVariables } from "./text/table.ts";
import { isLegacyTorch, isTorchZip } from "./torch/archive.ts";
import { torchContainer } from "./torch/torch_data.ts";
import { Unreadable } from "./unreadable.ts";
import { type Container, scalarVariable, type Variable, variableOf } from "./variable.ts";
import { isZarrFolder, zipStore } from "./zarr/store.ts";
import { zarrContainer, zarrFolderContainer } from "./zarr/zarr.ts";
import { parseZip, ZIP_SIGNATURE } from "./zip.ts";

/** A folder may hold a folder for each case. */
const DEEPEST_FOLDER = 2;

/** Files that users may well mistake for data, by their first bytes. */
const NOT_DATA = {
  "\x1f\x8b": "it is compressed with gzip. Unpack it first",
  "version https://git-lfs": `it is only a Git LFS pointer. Fetch the data with "git lfs pull"`,
  "MATLAB 5.0 MAT": "its MATLAB header is cut short or garbled. Copy or write it again",
  "MATLAB 7.3 MAT": "its MATLAB header is cut short or garbled. Copy or write it again",
  "PAR1": "it is a Parquet table. Save it as CSV or NetCDF",
  "\x80": "it is a Python pickle. Save the array with numpy.save",
};

/** Lists what a file or a folder holds. Its variables can be read until `resources` is disposed of. */
export async function openContainer(
  path: string,
  inquiry: Inquiry,
  resources: DisposableStack,
  depth = 1,
): Promise<Container> {
  if (kindOfPath(path) !== "folder") {
    return interpreted(await fileContainer(openBytes(path, resources), inquiry, resources), inquiry);
  }
  if (isZarrFolder(path)) return interpreted(zarrFolderContainer(path, inquiry.notes), inquiry);
  if (depth > DEEPEST_FOLDER) {
    throw new Unreadable("it is yet another folder. Name the folder that holds the cases");
  }
  const open = (inner: string, own: DisposableStack) => openContainer(inner, inquiry, own, depth + 1);
  return await folderContainer(path, inquiry.expected.fields, open, inquiry.notes, resources);
}

/** Knows a format by its first bytes, whatever the file is called. */
async function fileContainer(bytes: Bytes, inquiry: Inquiry, resources: DisposableStack): Promise<Container> {
  const only = (variables: Variable[]): Container => ({ variables, groups: new Map() });
  if (bytes.has(NPY_SIGNATURE)) return only([variableOf("", parseNpy(bytes))]);
  if (bytes.has(ZIP_SIGNATURE)) {
    const entries = parseZip(bytes);
    const store = zipStore(entries);
    if (store) return zarrContainer(store, inquiry.notes);
    return isTorchZip(entries)
      ? await torchContainer(bytes, resources)
      : only(await npzVariables(bytes, resources));
  }
  if (isLegacyTorch(bytes)) return await torchContainer(bytes, resources);
  if (isClassicNetcdf(bytes)) return classicNetcdfContainer(bytes);
  if (isMat5(bytes)) return only(await matVariables(bytes, resources));
  if (isHdf5(bytes)) return await hdf5Container(bytes, resources);
  if (isSafetensors(bytes)) return safetensorsContainer(bytes);
  const known = Object.entries(NOT_DATA).find(([signature]) => bytes.has(signature));
  if (!known && isText(bytes)) return only(textVariables(bytes, inquiry, resources));
  throw new Unreadable(
    known?.[1] ??
      "its format is unknown. Save it as .npy, .npz, MATLAB v5 to v7.3, HDF5, NetCDF, Zarr, safetensors, " +
        "a text table or with torch.save",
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
