// The JSON file that describes a bare array beside it: our own `cases.json`, or APEBench's.
import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { kindOfPath } from "../bytes.ts";
import { parseJson } from "../json.ts";
import { LIMITS } from "../limits.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, shapeText } from "../unreadable.ts";
import type { Variable } from "../variable.ts";
import { scenarioFacts } from "./apebench_scenario.ts";
import { type Convention, dimensionsNamed } from "./conventions.ts";

type Json = Record<string, unknown>;

/** `array` is the data in the file or the folder at `path`. */
export function jsonBeside(path: string, array: Variable, inquiry: Inquiry): Convention | undefined {
  const isFolder = kindOfPath(path) === "folder";
  if (array.name && !isFolder) return undefined;
  const file = isFolder ? join(path, `${array.name}.npy`) : path;
  return apeBench(file, array, inquiry) ?? ourCases(file, array, inquiry);
}

/** Nothing if there is no such file. One that cannot be read costs only a warning, as it may be anybody's. */
function readJson(path: string, inquiry: Inquiry): Json | undefined {
  try {
    if (!existsSync(path) || statSync(path).size > LIMITS.headerBytes) return undefined;
    return parseJson(readFileSync(path, "utf8").replace(/^\uFEFF/, ""), path);
  } catch {
    inquiry.warnings.push(`${quoted(basename(path))} beside it is no readable JSON object, and is not used`);
  }
}

function ourCases(path: string, { shape }: Variable, inquiry: Inquiry): Convention | undefined {
  const about = readJson(join(dirname(path), "cases.json"), inquiry);
  if (about?.format !== "fairstep-cases/1") return;
  const source = quoted("cases.json");
  if (!/^(initial|truth)\.npy$/.test(basename(path))) {
    if (!inquiry.isPrediction) {
      inquiry.notes.push(`${source} is not used: it describes initial.npy and truth.npy`);
    }
    return;
  }
  if (inquiry.expected.name !== undefined && about.system !== inquiry.expected.name) {
    inquiry.warnings.push(`${source} is for the system ${quoted(String(about.system))}, and is not used`);
    return;
  }
  const rows = inquiry.expected.dims === 2 ? about.pointsY ?? about.points : shape.at(-2);
  if (shape.at(-1) !== about.points || shape.at(-2) !== rows) {
    inquiry.warnings.push(`${source} does not describe an array of ${shapeText(shape)}, and is not used`);
    return;
  }
  const space = inquiry.expected.dims === 2 ? ["y", "x"] : ["x"];
  const names = ["case", ...basename(path) === "truth.npy" ? ["time"] : [], "field", ...space];
  return {
    source,
    axesOf: () => names.length === shape.length ? dimensionsNamed(...names) : undefined,
    parameters: { lengthY: about.length, ...about },
    distinctPoints: true,
  };
}

/** `scrape_data_and_metadata` writes NAME.json, NAME_train.npy and NAME_test.npy. */
function apeBench(path: string, { shape }: Variable, inquiry: Inquiry): Convention | undefined {
  const [, stem] = /^(.+)_(train|test)$/s.exec(basename(path, extname(path))) ?? [];
  if (!stem) return;
  const name = `${stem}.json`;
  const info: Json = Object(readJson(join(dirname(path), name), inquiry)?.info);
  const dims = Number(info.num_spatial_dims);
  const points = Number(info.num_points);
  if (!dims || !points) return;
  if (shape.length !== 3 + dims || shape.at(-1) !== points) {
    inquiry.warnings.push(
      `${quoted(name)} does not describe an array of ${shapeText(shape)}, and is not used`,
    );
    return;
  }
  return {
    source: quoted(name),
    axesOf: () => dimensionsNamed("case", "time", "field", ...["x", "y", "z"].slice(0, dims)),
    ...scenarioFacts(info, dims, points, inquiry),
    distinctPoints: true,
  };
}
