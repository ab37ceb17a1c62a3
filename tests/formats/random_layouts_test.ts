// One trajectory, saved in random layouts and formats, must come back equal or be refused.
import { join } from "node:path";
import { equationTest, trajectoryData } from "../../cli/inputs/file_checks.ts";
import { openTrajectories } from "../../runtime/formats/data_file.ts";
import { writeNpy } from "../../runtime/formats/npy.ts";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { checkEquation } from "../../suites/data_checks/equation_check.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { parametersOf } from "../../systems/system.ts";
import { assert, assertNear } from "../assert.ts";
import { inFolder } from "../cli/run_cli.ts";
import { readNpy } from "../read_arrays.ts";
import { arrayOf, contents, fixture } from "./waves.ts";
import { FORMATS, NAMING_FORMATS, write } from "./writers.ts";

const TRIALS = Number(Deno.env.get("FAIRSTEP_TRIALS") ?? 120);

const SOLUTIONS = [
  {
    system: builtInSystem("burgers1d", { length: 2, dt: 0.02, nu: 0.02 }),
    ...await readNpy(fixture("faults/right_1d.npy")),
  },
  {
    system: builtInSystem("burgers2d", { dt: 0.01, nu: 0.02 }),
    ...await readNpy(fixture("faults/right_2d.npy")),
  },
];

const SPELLINGS = {
  case: ["case", "sample", "batch", "n_trajectories", "unheard_of"],
  time: ["t", "time", "Time", "when"],
  field: ["channel", "component", "which"],
  y: ["y", "lat", "ny", "rows"],
  x: ["x", "lon", "nx", "columns"],
};

/** A random way to save the first cases and frames of a solution, with the values that must come back. */
function randomFile(random: Random) {
  const pick = (items) => items[random.below(items.length)];
  const chance = (share: number) => random.below(100) < 100 * share;
  const { system, shape, data } = SOLUTIONS[chance(0.35) ? 1 : 0];
  const { dims, fields, length, dt } = system;
  const points = shape.at(-1);
  const Values = pick([Float32Array, Float64Array]);
  const valueAt = (at) => {
    const row = ((at.case * shape[1] + at.time) * fields.length + at.field) * points ** (dims - 1);
    return data[(row + at.y % points) * points + at.x % points];
  };
  const made = (sizes, value) => {
    const array = arrayOf(sizes, value);
    return { shape: array.shape, data: Values.from(array.data) };
  };
  const space = (size) => dims === 2 ? { y: size, x: size } : { x: size };
  const clean = {
    case: 1 + random.below(shape[0]),
    time: 2 + random.below(shape[1] - 1),
    field: fields.length,
  };
  const right = made({ ...clean, ...space(points) }, valueAt).data;

  const format = pick([...FORMATS, "npy", "npy"]);
  const splitsFields = format !== "npy" && dims === 2 && chance(0.5);
  const stored = { ...clean, ...space(points + (chance(0.25) ? 1 : 0)), ...splitsFields && { field: 1 } };
  const roles = Object.keys(stored).filter((role) => stored[role] > 1 || chance(0.5))
    .map((role) => ({ role, rank: random.below(1000) })).sort((a, b) => a.rank - b.rank).map(({ role }) =>
      role
    );
  const sizesOf = (roles) => Object.fromEntries(roles.map((role) => [role, stored[role]]));
  const isNamed = NAMING_FORMATS.includes(format) && chance(0.6);
  const names = Object.fromEntries(roles.map((role) => [role, pick(SPELLINGS[role])]));
  const dimensionsOf = (roles) => isNamed ? roles.map((role) => names[role]) : undefined;

  const arrays = {};
  for (const [field, name] of (splitsFields ? fields : [pick(["u", "data", "usol"])]).entries()) {
    const values = made(sizesOf(roles), (at) => valueAt({ ...at, field: at.field + field }));
    arrays[name] = { ...values, dimensions: dimensionsOf(roles) };
  }
  const grid = format === "npy" ? "none" : pick(["none", "vectors", "meshgrid"]);
  const gridRoles = roles.filter((role) => role === "x" || role === "y" || (role === "time" && dims === 1));
  const inMilliseconds = NAMING_FORMATS.includes(format) && chance(0.3);
  for (const role of grid === "none" ? [] : ["time", ...Object.keys(space(0))]) {
    const over = grid === "meshgrid" && gridRoles.includes(role) ? gridRoles : [role];
    const step = role === "time" ? dt * (inMilliseconds ? 1000 : 1) : length / points;
    const name = over.length > 1 ? role[0].toUpperCase() : isNamed ? names[role] : role[0];
    arrays[name] = {
      ...made(sizesOf(over), (at) => (at[role] - 3) * step),
      dimensions: dimensionsOf(over),
      attributes: role === "time" && inMilliseconds ? { units: "ms" } : undefined,
    };
  }
  const about = JSON.stringify({
    format,
    sizes: sizesOf(roles),
    arrays: Object.keys(arrays),
    grid,
    isNamed,
    names,
  });
  return { system, format, arrays, right, sizes: [clean.case, clean.time, points], grid, about };
}

Deno.test("a trajectory in a random layout and format comes back equal or is refused, and never different", () =>
  inFolder(async (folder) => {
    let equal = 0;
    for (const trial of range(TRIALS)) {
      const { system, format, arrays, right, sizes, grid, about } = randomFile(new Random(trial, "layouts"));
      const path = join(folder, `${trial}`);
      await (format === "npy" ? writeNpy(path, Object.values(arrays)[0]) : write(format, path, arrays));
      const open = () =>
        openTrajectories(path, system, {}, equationTest({ source: system.name, overrides: {}, system }));
      const found = await contents(open()).catch((error) => {
        assert.equal(error.name, "InputError", `${about}\n${error.stack}`);
        assert.match(error.message, /--axes|--end-point|--variable/, about);
      });
      if (!found) continue;

      const isEqual = found.sizes.join() === sizes.join() &&
        right.every((value, i) => value === found.values[i]);
      if (!isEqual && format === "npy" && found.axesSource === "the documented order") {
        // The one exception: a bare array of the clean shape is taken at its word, and must draw a warning.
        using file = await open();
        const groups = [{
          system: builtInSystem(system.name, { ...parametersOf(system), points: file.points }),
          cases: file.cases,
        }];
        assert.ok(
          (await checkEquation(trajectoryData(file, groups), { subject: "the truth" })).length,
          about,
        );
        continue;
      }
      assert.ok(
        isEqual,
        `trial ${trial} came back different, by ${found.axesSource}: ${about}\n${found.notes}`,
      );
      for (const name of grid === "none" ? [] : ["length", "dt"]) {
        assertNear(found.parameters.at(-1)[name], system[name], 1e-6 * system[name], `${about} ${name}`);
      }
      equal++;
    }
    assert.ok(equal >= 0.85 * TRIALS, `only ${equal} of ${TRIALS} were read`);
  }));
