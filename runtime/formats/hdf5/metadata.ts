// What an HDF5 file states about its groups and datasets: attributes, dimension labels and dimension scales.
import { range } from "../../support/arrays.ts";
import { LIMITS } from "../limits.ts";
import { type Attribute, attributeOf, type Attributes, type Dimension } from "../variable.ts";
import { type Hdf5File, TYPE_CLASS } from "./library.ts";

const PLAIN_CLASSES: number[] = Object.values(TYPE_CLASS);

/** The attributes that hold numbers, truth values or text. */
export function attributesOf({ library, id, Attribute }: Hdf5File, path: string): Attributes {
  const attributes = new Map<string, Attribute>();
  for (const key of library.get_attribute_names(id, path)) {
    const attribute = new Attribute(id, path, key);
    const { type, size, total_size } = attribute.metadata;
    if (!PLAIN_CLASSES.includes(type) || size * total_size > LIMITS.headerBytes) continue;
    // The library decodes floats of 4 and 8 bytes only.
    if (type === TYPE_CLASS.float && size !== 4 && size !== 8) continue;
    const value = attributeOf(attribute.json_value);
    if (value !== undefined) attributes.set(key, value);
  }
  return attributes;
}

/** NetCDF-4 stores a dimension without coordinates as a dataset that it never writes to. */
export function isBareDimension(attributes: Attributes): boolean {
  return isBareName(attributes.get("NAME"));
}

function isBareName(scaleName: Attribute | null | undefined): boolean {
  return String(scaleName).startsWith("This is a netCDF dimension but not a netCDF variable");
}

/** In the order of storage. */
export function dimensionsOf(
  file: Hdf5File,
  path: string,
  rank: number,
  attributes: Attributes,
): Dimension[] {
  const { library, id } = file;
  if (rank === 1 && attributes.get("CLASS") === "DIMENSION_SCALE") return [dimensionOfScale(file, path)];
  const keys = library.get_attribute_names(id, path);
  const labels = keys.includes("DIMENSION_LABELS") ? library.get_dimension_labels(id, path) : [];
  return range(rank).map((axis) => {
    const label = labels[axis] || undefined;
    const scales = keys.includes("DIMENSION_LIST") ? attachedScales(file, path, axis) : [];
    // Dedalus attaches the wall time and the iteration to the time axis, beside the simulated time.
    const scale = scales.find(({ name }) => name === label || name === "sim_time") ?? scales[0];
    return { ...scale, name: label ?? scale?.name };
  });
}

function attachedScales(file: Hdf5File, path: string, axis: number): Dimension[] {
  try {
    return file.library.get_attached_scales(file.id, path, axis).map((scale) =>
      dimensionOfScale(file, scale)
    );
  } catch {
    // A dataset that was copied from another file still points to the scales that it had there.
    return [];
  }
}

function dimensionOfScale({ library, id, Dataset }: Hdf5File, path: string): Dimension {
  const stated = library.get_scale_name(id, path);
  const leaf = path.slice(path.lastIndexOf("/") + 1);
  if (isBareName(stated)) return { name: leaf };
  const name = stated || leaf;
  const { type, size, total_size, shape } = library.get_dataset_metadata(id, path);
  if (type !== TYPE_CLASS.string) return { name, coordinates: path.slice(1) };
  if (shape?.length !== 1 || total_size > LIMITS.labels || size * total_size > LIMITS.headerBytes) {
    return { name };
  }
  return { name, labels: new Dataset(id, path).json_value as string[] };
}
