// A folder of data files, seen as one container. Files whose names differ only in their numbers are a series,
// such as one file for each case. Any other file, such as x.npy, adds its arrays under its own name.
import { join } from "node:path";
import { kindOfPath, listFolder } from "../bytes.ts";
import { type OpenFile, seriesContainer } from "./file_series.ts";
import { checkLimit, LIMITS } from "../limits.ts";
import { quoted, Unreadable } from "../unreadable.ts";
import { type Attributes, type Container, groupOf, type Variable } from "../variable.ts";

const DATA_EXTENSION =
  /\.(npy|npz|mat|h5|hdf5?|he5|nc[34]?|cdf|pth?|safetensors|zarr(\.zip)?|csv|tsv|dat|txt)$/i;
const NOT_DATA = /^(\.|__|(readme|licen[cs]e|notes|log|requirements|(md5|sha\d*)sums?)\b)/i;
/** Names that are arrays of different kinds, though their files may look alike. */
const ROLE_NAME =
  /^([xyt]|times?|initial|inputs?|outputs?|targets?|truth|predictions?|train|test|val(id\w*)?)$/i;
const NUMBER = /\d+(?:\.\d+)?(?:e[+-]\d+)?/g;

/** `fields` are the names of the system's fields. */
export async function folderContainer(
  folder: string,
  fields: string[],
  open: OpenFile,
  notes: string[],
  resources: DisposableStack,
): Promise<Container> {
  const series = seriesIn(dataFilesIn(folder), fields);
  const variables: Variable[] = [];
  const groups = new Map<string, Attributes>();
  for (const [label, names] of series) {
    const container = await seriesContainer(folder, names, open, notes, resources);
    // The arrays of a series keep their names, unless a second series might use them too.
    const others = [...series.values()].filter((other) => other !== names);
    const prefix = others.some((other) => names.length === 1 || other.length > 1) && !isSideFile(container)
      ? `${label}/`
      : "";
    const renamed = (name: string) => name ? prefix + name : others.length ? label : "";
    for (const variable of container.variables) {
      const dimensions = variable.dimensions?.map((dimension) =>
        dimension.coordinates ? { ...dimension, coordinates: renamed(dimension.coordinates) } : dimension
      );
      variables.push({ ...variable, name: renamed(variable.name), dimensions });
    }
    for (const [group, attributes] of container.groups) {
      groups.set(prefix + group, new Map([...groups.get(prefix + group) ?? [], ...attributes]));
    }
  }
  checkLimit(variables.length, LIMITS.arrays, "arrays");
  const names = new Set<string>();
  const repeated = variables.find(({ name }) => names.size === names.add(name).size);
  if (!repeated) return { variables, groups };
  throw new Unreadable(
    `two of its files hold an array ${
      quoted(repeated.name)
    }. Name one file, or keep only the cases in the folder`,
  );
}

/** Such as grid.npz, whose coordinates and parameters belong to the files beside it. */
function isSideFile({ variables }: Container): boolean {
  return variables.every((one) =>
    one.name && !groupOf(one) && one.shape.filter((size) => size > 1).length <= 1
  );
}

/** The data files, or where there are none the folders, each of which may then hold one case. */
function dataFilesIn(folder: string): string[] {
  const names = listFolder(folder).filter((name) => !NOT_DATA.test(name));
  const files = names.filter((name) => DATA_EXTENSION.test(name));
  const found = files.length ? files : names.filter((name) => kindOfPath(join(folder, name)) === "folder");
  checkLimit(found.length, LIMITS.arrays, "files");
  if (found.length) return found;
  throw new Unreadable(
    "it is a folder without data files. Name a file, or a folder with a file for each case",
  );
}

/** The files of each series in order, by a name for the series. */
function seriesIn(names: string[], fields: string[]): Map<string, string[]> {
  const stemOf = (name: string) => name.replace(DATA_EXTENSION, "");
  const extensionOf = (name: string) => name.slice(stemOf(name).length);
  const byPattern = [
    ...Map.groupBy(names, (name) => stemOf(name).replace(NUMBER, "*") + extensionOf(name)).values(),
  ];

  // Cases may have names in place of numbers, such as bump.npy and sine.npy.
  if (byPattern.every((files) => files.length === 1)) {
    const cases = names.filter((name) => !ROLE_NAME.test(stemOf(name)) && !fields.includes(stemOf(name)));
    const hasField = names.some((name) => fields.includes(stemOf(name)));
    if (!hasField && cases.length > 1 && new Set(cases.map(extensionOf)).size === 1) {
      const others = names.filter((name) => !cases.includes(name));
      return new Map([["*", cases], ...others.map((name): [string, string[]] => [stemOf(name), [name]])]);
    }
  }

  const severalSeries = byPattern.filter((files) => files.length > 1).length > 1;
  const series = new Map<string, string[]>();
  for (const files of byPattern) {
    const stem = stemOf(files[0]);
    const pattern = files.length > 1 ? stem.replace(NUMBER, "*") : stem;
    // u_0.npy, u_1.npy and v_0.npy, v_1.npy are the fields u and v.
    const label = severalSeries && pattern.replace(/[_. -]*\*[_. -]*/g, "") || pattern;
    series.set(
      series.has(label) ? files[0] : label,
      files.toSorted((a, b) => byNumbers(stemOf(a), stemOf(b))),
    );
  }
  return series;
}

/** Puts case_2 before case_10, and t_0.25 before t_0.5. */
function byNumbers(first: string, second: string): number {
  const [a, b] = [first, second].map((name) => name.match(NUMBER)?.map(Number) ?? []);
  const differing = a.findIndex((number, i) => number !== b[i]);
  return differing < 0 ? 0 : a[differing] - b[differing];
}
