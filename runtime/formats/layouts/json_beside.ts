// The JSON file that describes a bare array beside it: our own `cases.json`, or APEBench's.
import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { kindOfPath } from "../bytes.ts";
import { parseJson } from "../json.ts";
import { LIMITS } from "../limits.ts";
import type { Inquiry } from "../read_options.ts";
import { quoted, shapeText } from "../unreadable.ts";
import type { Variable } from "../variable.ts";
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

function numberOf(value: unknown): number | undefined {
  return typeof value === "number" && Number.isFinite(value) ? value : undefined;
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
  if (shape.at(-1) !== about.points) {
    inquiry.warnings.push(`${source} does not describe an array of ${shapeText(shape)}, and is not used`);
    return;
  }
  const space = inquiry.expected.dims === 2 ? ["y", "x"] : ["x"];
  const names = ["case", ...basename(path) === "truth.npy" ? ["time"] : [], "field", ...space];
  return {
    source,
    axesOf: () => names.length === shape.length ? dimensionsNamed(...names) : undefined,
    parameters: { length: numberOf(about.length), dt: numberOf(about.dt), nu: numberOf(about.nu) },
    distinctPoints: true,
  };
}

/** `scrape_data_and_metadata` writes NAME.json, NAME_train.npy and NAME_test.npy. */
function apeBench(path: string, { shape }: Variable, inquiry: Inquiry): Convention | undefined {
  const [, stem] = /^(.+)_(train|test)$/s.exec(basename(path, extname(path))) ?? [];
  if (!stem) return;
  const name = `${stem}.json`;
  const info: Json = Object(readJson(join(dirname(path), name), inquiry)?.info);
  const dims = numberOf(info.num_spatial_dims);
  const points = numberOf(info.num_points);
  if (!dims || !points) return;
  if (shape.length !== 3 + dims || shape.at(-1) !== points) {
    inquiry.warnings.push(
      `${quoted(name)} does not describe an array of ${shapeText(shape)}, and is not used`,
    );
    return;
  }
  if (dims > 1 && info.conservative === true) {
    inquiry.warnings.push(`${quoted(name)} states the convection ∇·(u⊗u)/2, which is not u·∇u in ${dims}D`);
  }
  return {
    source: quoted(name),
    axesOf: () => dimensionsNamed("case", "time", "field", ...["x", "y", "z"].slice(0, dims)),
    parameters: apeBenchParameters(info, dims, points),
    distinctPoints: true,
  };
}

/**
 * A physical scenario states its length and Δt. The other two kinds have no units, so Δt is 1. A normalised
 * one has length 1. In a difficulty scenario the spacing is 1, and a coefficient of order j is γⱼ / (2ʲ⁻¹ D).
 */
function apeBenchParameters(info: Json, dims: number, points: number): Convention["parameters"] {
  const listed = (key: string) => Array.isArray(info[key]) ? info[key].map(Number) : undefined;
  const difficulties = listed("gammas");
  const linear = difficulties?.map((gamma, j) => gamma / (2 ** (j - 1) * dims)) ?? listed("alphas") ??
    listed("a_coefs");
  const convection = difficulties
    ? (numberOf(info.convection_delta) ?? NaN) / dims
    : numberOf(info.convection_beta) ?? numberOf(info.convection_coef);
  const isBurgers = convection &&
    linear?.every((coefficient, order) => (coefficient !== 0) === (order === 2));
  const hasUnits = !difficulties && !listed("alphas");
  return {
    length: hasUnits ? numberOf(info.domain_extent) : difficulties ? points : 1,
    dt: hasUnits ? numberOf(info.dt) : 1,
    nu: linear?.[2] ?? numberOf(info.diffusivity),
    // APEBench writes the term on the right-hand side, with its sign.
    convection: isBurgers ? -convection : undefined,
  };
}
