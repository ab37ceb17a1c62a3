import { Buffer } from "node:buffer";
import { range } from "../../runtime/support/arrays.ts";
import { assert } from "../assert.ts";
import { arrayOf, asStates, asTrajectories, PLANE, refused, wave } from "./waves.ts";

const VALUES = [...arrayOf({ time: 10, x: 16 }, (at) => (wave(16)(at) - 60) / 20).data];
const ROWS = range(10).map((row) => VALUES.slice(16 * row, 16 * row + 16).map(String));
const NAMES = range(16).map((i) => `u${i}`), X = range(16).map((i) => String(i / 4));

function table(rows: string[][], separator = ",", ending = "\n") {
  return rows.map((row) => row.join(separator) + ending).join("");
}

function eachCell(change: (cell: string) => string) {
  return ROWS.map((row) => row.map(change));
}

function withCell(row: number, cell: string) {
  return table(ROWS.with(row, ROWS[row].with(2, cell)));
}

const COMMAS = eachCell((cell) => cell.replace(".", ","));
const TIMED = ROWS.map((row, i) => [String(i / 10), ...row]);

const SAME_TABLE = {
  "commas": table(ROWS),
  "commas and spaces": table(ROWS, ", "),
  "semicolons": table(ROWS, ";"),
  "tabs, with one after each row": table(ROWS, "\t", "\t\n"),
  "aligned columns": table(eachCell((cell) => cell.padStart(24)), ""),
  "decimal commas and semicolons": table(COMMAS, ";"),
  "decimal commas and tabs": table(COMMAS, "\t"),
  "decimal commas and spaces": table(COMMAS, " "),
  "quoted decimal commas": table(eachCell((cell) => `"${cell.replace(".", ",")}"`)),
  "Fortran's exponents": table(eachCell((cell) => Number(cell).toExponential().replace("e", "D")), " "),
  "typographic minus signs": table(eachCell((cell) => cell.replace("-", "−"))),
  "a title and a header": `Run 7, ν = 0.1\n${table([NAMES, ...ROWS])}`,
  "a line with its sizes": `10 16\n${table(ROWS, " ")}`,
  "comments and empty lines": `# a, b\n\n% 1,2\n${table(ROWS, ",", " # note\n\n// more\n")},,,\n`,
  "Windows line endings": table(ROWS, ",", "\r\n"),
  "old Mac line endings and none at the end": table(ROWS, ",", "\r").trimEnd(),
  "a byte-order mark": `\ufeff${table(ROWS)}`,
  "UTF-16": Buffer.from(`\ufeff${table(ROWS, "\t", "\r\n")}`, "utf16le"),
  "big-endian UTF-16 without a mark": Buffer.from(table(ROWS), "utf16le").swap16(),
  "a Latin-1 title": Buffer.from(`Température\n${table(ROWS)}`, "latin1"),
  "pandas's index and header": table([
    ["", ...range(16).map(String)],
    ...ROWS.map((row, i) => [`${i}`, ...row]),
  ]),
  "pandas's header alone": table([range(16).map(String), ...ROWS]),
  "R's row names": table([NAMES, ...ROWS.map((row, i) => [`"${i + 1}"`, ...row])], " "),
  "names for its rows": table(ROWS.map((row, i) => [`frame ${i}`, ...row])),
  "a column of times": table(TIMED),
  "a last column called t": table([[...NAMES, "t"], ...TIMED.map(([time, ...row]) => [...row, time])]),
  "columns sorted by name, and one that is not numbered": table(
    [
      [...NAMES.toSorted(), "weight"],
      ...ROWS.map((row) => [...NAMES.toSorted().map((name) => row[NAMES.indexOf(name)]), "1"]),
    ],
  ),
  "a row of positions": table([X, ...ROWS]),
  "times and positions": table([["nan", ...X], ...TIMED]),
  "a column for each frame": table(range(17).map((x) => ROWS.map((row) => row[x % 16]))),
};

for (const [name, content] of Object.entries(SAME_TABLE)) {
  Deno.test(`a table with ${name} gives the same numbers`, async () => {
    assert.deepEqual((await asTrajectories(content)).values, VALUES);
  });
}

Deno.test("columns called x and t give the length and Δt, and must be evenly spaced", async () => {
  assert.deepEqual((await asTrajectories(table([["Time (s)", ...NAMES], ...TIMED]))).parameters, [{
    dt: 0.1,
  }]);
  const withUnits = table([["t", ...NAMES], ["s", ...NAMES.map(() => "m/s")], ...TIMED]);
  assert.deepEqual((await asTrajectories(withUnits)).parameters, [{ dt: 0.1 }]);
  const profile = [["x", "u"], ...X.map((x, i) => [x, ROWS[0][i]])], state = await asStates(table(profile));
  assert.deepEqual([state.values, state.parameters], [VALUES.slice(0, 16), [{ length: 4 }]]);
  await refused(asStates(table(profile.with(3, ["0.6", "1"]))), /"x" do not rise in equal steps/);
  await refused(asTrajectories(table([["t", ...NAMES], ...TIMED.toSpliced(4, 1)])), /"t" do not rise/);
});

Deno.test("--labels overrules what was inferred, and a sawtooth is data", async () => {
  assert.match((await asTrajectories(table([X, ...ROWS]))).notes, /first row .* --labels none/);
  assert.deepEqual((await asTrajectories(table([X, ...ROWS]), { labels: "none" })).sizes, [1, 11, 16]);
  assert.deepEqual((await asTrajectories(table(ROWS), { labels: "row" })).values, VALUES.slice(16));
  assert.deepEqual((await asTrajectories(table([X, X.with(0, "0.5").with(15, "3.25")]))).sizes, [1, 2, 16]);
});

Deno.test("a bad cell or a short row is refused with its line, also in the first row", async () => {
  await refused(asTrajectories(withCell(0, "1.2.3")), /line 1, column 3 has "1.2.3"/);
  await refused(asTrajectories(withCell(4, "0x10")), /line 5, column 3 has "0x10"/);
  await refused(asTrajectories(withCell(4, "")), /line 5, column 3 is empty/);
  await refused(asTrajectories(table(ROWS.with(4, ROWS[4].with(0, "#N/A")))), /line 5, column 1/);
  await refused(asTrajectories(table(ROWS).slice(0, -60)), /line 10 has 13 values.*truncated/);
  await refused(asTrajectories(table(ROWS.with(0, ROWS[0].slice(1)))), /line 1 has 15 values/);
  await refused(asTrajectories(table([...ROWS, ...COMMAS], ";")), /line 11.*decimal mark is a point/);
  await refused(asStates(table([ROWS[0].with(0, "oops")])), /line 1, column 1 has "oops"/);
  await refused(asTrajectories(table([[...NAMES, "u16"], ...ROWS])), /names 17 columns/);
  await refused(asTrajectories("just\nsome words\n"), /no row of numbers/);
  await refused(asStates(withCell(0, "NaN"), { frame: 0 }), /has NaN at position 2/);
});

Deno.test("commas that could mean two things are refused until --decimal says which", async () => {
  const column = range(16).map((i) => `${i % 3 + 1},${i % 5 + 1}\n`).join("");
  await refused(asStates(column), /--decimal comma or --decimal point/);
  assert.deepEqual((await asStates(column, { decimal: "comma" })).values.slice(0, 2), [1.1, 2.2]);
  assert.deepEqual((await asStates(column, { decimal: "point" })).sizes, [2, 1, 16]);
  assert.deepEqual((await asStates(`-0,5\n${column.slice(4)}`)).values.slice(0, 2), [-0.5, 2.2]);
  const thousands = range(16).map((i) => `${i + 1},250`).join("\t");
  await refused(asStates(thousands), /decimals or thousands/);
  assert.equal((await asStates(thousands, { decimal: "comma" })).values[0], 1.25);
});

Deno.test("a table with a row for each point, or with several of Octave's variables, is refused", async () => {
  const long = ROWS.flatMap((row, time) => row.map((value, i) => [String(time / 10), X[i], value]));
  for (const rows of [long, [["t", "x", "u"], ...long]]) await refused(asTrajectories(table(rows)), /Pivot/);
  const variable = `# name: u\n# type: matrix\n${table(ROWS, " ")}`;
  assert.deepEqual((await asTrajectories(variable)).values, VALUES);
  await refused(asTrajectories(variable + variable), /save -v7/);
});

Deno.test("2D states are rows of a table, or grids one below another", async () => {
  const values = [...arrayOf({ time: 3, field: 2, y: 16, x: 16 }, wave(16)).data];
  for (const width of [16, 512]) {
    const rows = range(values.length / width).map((row) =>
      values.slice(row * width, (row + 1) * width).map(String)
    );
    assert.deepEqual((await asTrajectories(table(rows), {}, PLANE)).values, values);
  }
});

Deno.test("lines are counted across the pieces in which a long file is read", async () => {
  const padded = `#${" ".repeat(2 ** 18 - 2)}\r\n${table(ROWS, ",", "\r\n")}oops`;
  await refused(asTrajectories(padded), /line 12, column 1/);
});
