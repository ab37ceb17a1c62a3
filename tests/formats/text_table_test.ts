import { Buffer } from "node:buffer";
import { range } from "../../runtime/support/arrays.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert, assertNear } from "../assert.ts";
import { arrayOf, asStates, asTrajectories, LINE, PLANE, refused, wave } from "./waves.ts";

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
  "notes at the ends of some rows": table(
    ROWS.with(3, [...ROWS[3], "restart 2"]).with(7, [...ROWS[7], '"a, # b\nc"']),
  ),
  "a column of notes within it": table(
    [NAMES, ...ROWS].map((row, i) => row.toSpliced(5, 0, i % 3 ? "" : "see log")),
  ),
  "numbers in its column of notes": table([
    [...NAMES, "Notes"],
    ...ROWS.map((row, i) => [...row, i % 4 ? "7" : "ok"]),
  ]),
  "a margin of empty cells": table(ROWS.map((row) => ["", ...row])),
  "parameters above its header": `nu,0.02\nseed,3\n${table([NAMES, ...ROWS])}`,
  "a title above empty cells": `Run 7,,\n,,\n${table(ROWS)}`,
  "Markdown's fences": "```csv\n" + table(ROWS) + "```\n",
  "control characters in a note": table(ROWS.with(0, [...ROWS[0], "\x1b[31mhot\x1b[0m\0"])),
  "full-width digits": table(eachCell((cell) => cell.replaceAll("1", "１").replace(".", "．"))),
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

Deno.test("one of Octave's variables is read, and several are refused", async () => {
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

const STATE = VALUES.slice(0, 16);
const PROFILE = X.map((x, i) => [x, ROWS[0][i]]);

Deno.test("a column of positions gives the length, however it is headed and wherever it stands", async () => {
  const headers = [
    "",
    "# x,u",
    "# x u",
    "% Columns: x [m], u [m/s]",
    "X,U",
    "x_m,speed",
    "Ort,Wert",
    "x,y",
    "x,T",
    "0,1",
    ",0",
  ];
  const tables = [
    ...headers.map((header) => `${header}\n${table(PROFILE)}`),
    `# time series\n${table(PROFILE)}`,
    `x [m] u [m/s]\n${table(PROFILE, " ")}`,
    table(PROFILE.map((row) => row.toReversed())),
    table(PROFILE.map((row, i) => [`${i}`, ...row])),
    table([["", "x", "u"], ...PROFILE.map((row, i) => [`${i}`, ...row])]),
    table(PROFILE.map((row) => ["0.5", ...row])),
    table([["t", "x", "u", "remark"], ...PROFILE.map((row) => ["0.5", ...row, "fine"])]),
    table([X, ROWS[0]]),
    table([X.map((x) => `x=${x}`), ROWS[0]]),
  ];
  for (const content of tables) {
    const { values, parameters } = await asStates(content);
    assert.deepEqual([values, parameters], [STATE, [{ length: 4 }]], content);
  }
});

Deno.test("a column of times gives Δt in seconds, however it is headed", async () => {
  const steps = { "time_s": 0.1, "t [ms]": 1e-4, "Time/min": 6, "time in h": 360, "Zeit": 0.1, "": 0.1 };
  for (const [name, dt] of Object.entries(steps)) {
    for (const mark of ["", "# "]) {
      const { values, parameters } = await asTrajectories(mark + table([[name, ...NAMES], ...TIMED]));
      assert.deepEqual([values, parameters], [VALUES, [{ dt }]], mark + name);
    }
  }
  for (const corner of ["t\\x", "", "nan"]) {
    const { parameters } = await asTrajectories(table([[corner, ...X], ...TIMED]));
    assert.deepEqual(parameters, [{ length: 4, dt: 0.1 }], corner);
  }
  const byColumn = [
    ["x", ...TIMED.map(([t]) => `u(t=${t})`)],
    ...X.map((x, i) => [x, ...ROWS.map((row) => row[i])]),
  ];
  assert.deepEqual((await asTrajectories(table(byColumn))).parameters, [{ length: 4, dt: 0.1 }]);
  assert.deepEqual((await asTrajectories(table(TIMED.slice(0, 2)))).parameters, [{ dt: 0.1 }]);
});

Deno.test("rounded positions give the length that was meant", async () => {
  const printers = [
    (x: number) => x.toFixed(2),
    (x: number) => x.toPrecision(3),
    (x: number) => `${Math.fround(x)}`,
  ];
  for (const length of [100, 32 * Math.PI, 2 * Math.PI, 1, 36.5]) {
    for (const print of printers) {
      for (const header of ["", "x,u\n"]) {
        const rows = range(96).map((i) => [print(i * length / 96), `${Math.sin(2 * Math.PI * i / 96 + 1)}`]);
        const { sizes, parameters } = await asStates(header + table(rows), {}, { ...LINE, points: 96 });
        assert.deepEqual(sizes, [1, 1, 96]);
        assertNear(parameters[0].length!, length, 1e-12 * length);
      }
    }
  }
});

Deno.test("a row with a bad cell is never dropped, and a lost row is missed", async () => {
  for (const header of ["", "x,u\n", "# x,u\n"]) {
    const first = new RegExp(`line ${header ? 2 : 1}\\b`);
    for (const row of [`,${STATE[0]}`, "0,", "0,NA", "NA,NA", "#N/A,1", "0,oops", "1.2.3,4.5.6", "?,1"]) {
      await refused(asStates(`${header}${row}\n${table(PROFILE.slice(1))}`), first);
    }
    await refused(asStates(`${header},\n${table(PROFILE.slice(1))}`), first);
    await refused(asStates(header + table(PROFILE.toSpliced(5, 1))), /equal steps|coordinates or data/);
  }
  for (const cell of ["NA", '""', "-", "1.2.3"]) {
    await refused(asStates(ROWS[0].with(0, cell).join("\n")), /line 1/);
  }
  await refused(asStates(ROWS[0].with(5, "").join("\n")), /line 6 is empty/);
  await refused(asTrajectories(table(ROWS.with(4, NAMES.map(() => "")))), /line 5 is empty/);
  // This first row looks like the header that pandas writes.
  assert.deepEqual((await asStates(table(PROFILE.with(0, ["0", "1"])))).values, STATE.with(0, 1));
  assert.deepEqual((await asStates(["0", ...ROWS[0]].join("\n"))).values, STATE);
  assert.deepEqual((await asStates(ROWS[0].join("\n\n"))).values, STATE);
});

const POINTS = ROWS.flatMap((row, time) => row.map((value, i) => [String(time / 10), X[i], value]));

function shuffled<T>(items: T[]) {
  const random = new Random(0, "rows");
  return items.map((item) => ({ item, key: random.uniform() })).sort((a, b) => a.key - b.key).map((
    { item },
  ) => item);
}

Deno.test("a table with a row for each point is read in any order of rows and columns", async () => {
  const tables = [
    POINTS,
    POINTS.map((row, i) => [`${i}`, ...row]),
    POINTS.map(([t, x, u]) => [u, t, x]),
    POINTS.toSorted((a, b) => Number(a[1]) - Number(b[1])).map(([t, x, u]) => [x, t, u]),
    [["t", "x", "u"], ...shuffled(POINTS)],
    [["Zeit", "Ort", "Wert"], ...POINTS],
    [
      ["", "value", "x", "step", "time_s", "note"],
      ...POINTS.map(([t, x, u], i) => [`${i}`, u, x, `${i >> 4}`, t, "ok"]),
    ],
  ];
  for (const rows of tables) {
    const { values, parameters } = await asTrajectories(table(rows));
    assert.deepEqual([values, parameters], [VALUES, [{ length: 4, dt: 0.1 }]], rows[0].join());
  }
});

Deno.test("a point that is missing or repeated is refused with its coordinates", async () => {
  for (const header of [[], [["t", "x", "u"]]]) {
    await refused(
      asTrajectories(table([...header, ...POINTS.toSpliced(35, 1)])),
      /no row for .* 0.2, .* 0.75/,
    );
    await refused(asTrajectories(table([...header, ...POINTS, POINTS[35]])), /two rows for .* 0.2, .* 0.75/);
  }
});

Deno.test("cases, their parameters and named fields come from their columns", async () => {
  const rows = ["bump", "sine"].flatMap((name, index) =>
    POINTS.map(([t, x, u]) => [name, `${index + 1}`, t, x, `${index}`, u])
  );
  const expected = { ...LINE, fields: ["u", "v"] };
  const { values, parameters } = await asTrajectories(
    table([["case", "nu", "t", "x", "v", "u"], ...rows]),
    {},
    expected,
  );
  const frames = (v: number) =>
    range(10).flatMap((t) => [...VALUES.slice(16 * t, 16 * t + 16), ...X.map(() => v)]);
  assert.deepEqual([values, parameters.map(({ nu }) => nu)], [[...frames(0), ...frames(1)], [1, 2]]);
  const swapped = await asStates(
    table([["x", "v", "u"], ...PROFILE.map(([x, u]) => [x, "0", u])]),
    {},
    expected,
  );
  assert.deepEqual(swapped.values, frames(0).slice(0, 32));
  const wide = [["run", "t", ...NAMES], ...["0", "1"].flatMap((run) => TIMED.map((row) => [run, ...row]))];
  assert.deepEqual((await asTrajectories(table(wide))).sizes, [2, 10, 16]);
});

Deno.test("in 2D the header says which column is x, whichever runs faster", async () => {
  const value = wave(16), place = { case: 0, field: 0 };
  const rows = range(3 * 256).map((i) => ({ time: i >> 8, x: i >> 4 & 15, y: i & 15 }))
    .map((at) =>
      [at.time / 10, at.x / 4, at.y / 4, value({ ...place, ...at }), value({ ...place, ...at, field: 1 })]
        .map(String)
    );
  const expected = [...arrayOf({ time: 3, field: 2, y: 16, x: 16 }, value).data];
  const reordered = [["y", "x", "t", "v", "u"], ...shuffled(rows).map(([t, x, y, u, v]) => [y, x, t, v, u])];
  for (const content of [rows, [["t", "x", "y", "u", "v"], ...rows], reordered]) {
    const { values, parameters } = await asTrajectories(table(content), {}, PLANE);
    assert.deepEqual([values, parameters], [expected, [{ length: 4, dt: 0.1 }]]);
  }
});

Deno.test("dates and durations in a column of times give Δt, and other text there is refused", async () => {
  const timed = (print: (i: number) => string) =>
    table([["time", ...NAMES], ...ROWS.map((row, i) => [print(i), ...row])]);
  for (const start of ["2031-05-01 12:00:00", "2031-05-01T12:00:00", "0 days 00:00:00", "0:00:07"]) {
    assert.deepEqual((await asTrajectories(timed((i) => `${start}.${i}`))).parameters, [{ dt: 0.1 }], start);
  }
  await refused(asTrajectories(timed((i) => `${i} s`)), /line 2, column 1 has "0 s"/);
  await refused(asStates(timed((i) => i ? `${i}` : "nan")), /entry 1 of "t" is NaN/);
});

Deno.test("coordinates are not solved as a state when the state's column is empty, nor is a point lost", async () => {
  for (const content of [`x,u\n${X.join(",\n")},`, `x\n${X.join("\n")}`]) {
    await refused(asStates(content), /values only for "x"/);
  }
  assert.deepEqual((await asStates(`x\n${ROWS[0].join("\n")}`)).values, STATE);
  for (const edge of [0, 15]) {
    await refused(asTrajectories(table(ROWS.map((row) => row.with(edge, "")))), /line 1\b/);
  }
});

Deno.test("a table in a random style comes back equal with its coordinates, or is refused", async () => {
  let refusals = 0;
  const trials = Number(Deno.env.get("FAIRSTEP_FUZZ") ?? 150);
  for (const trial of range(trials)) {
    const random = new Random(trial, "tables"),
      pick = <T>(...items: T[]) => items[random.below(items.length)];
    const points = pick(16, 24, 64), frames = pick(1, 3, 6, 11, 40), length = pick(1, 2 * Math.PI, 100);
    const dt = pick(0.005, 0.1, 2),
      origin = pick(0, 0, -length / 2),
      size = pick(0.01, 1, 50),
      phase = 6 * random.uniform();
    const digits = pick(4, 6, 12), print = (value: number) => value.toFixed(digits);
    const u = range(frames).map((time) =>
      range(points).map((i) => 2 * Math.PI * i / points + phase)
        .map((angle) => (size * (Math.sin(angle + 0.03 * time) + 0.3 * Math.cos(2 * angle))).toPrecision(8))
    );
    const [t, x] = [
      range(frames).map((i) => print(i * dt)),
      range(points).map((i) => print(origin + i * length / points)),
    ];
    const form = frames === 1 ? "by x" : pick("by x", "by t", "by point");
    const rows = form === "by x"
      ? x.map((own, i) => [own, ...u.map((frame) => frame[i])])
      : form === "by t"
      ? t.map((own, time) => [own, ...u[time]])
      : t.flatMap((own, time) => x.map((place, i) => [own, place, u[time][i]]));
    const names = form === "by point" ? ["t", "x", "u"] : rows[0].map((_, i) => i ? `u${i}` : form.at(-1)!);
    const separator = pick(",", ";", "\t", " "),
      header = pick("", "", table([names], separator), `# ${names.join(separator)}\n`);
    const noted = pick(false, true) ? rows.map((row) => random.below(3) ? row : [...row, "checked"]) : rows;
    const reading = asStates(header + table(noted, separator), { frame: frames - 1 }, { ...LINE, points });
    const read = await reading.catch((error) => assert.equal(error.name, "InputError", `trial ${trial}`));
    if (!read) {
      refusals++;
      continue;
    }
    assert.deepEqual(read.values, u.at(-1)!.map(Number), `trial ${trial}`);
    const [stated] = read.parameters;
    if (form !== "by t") {
      assert.ok(Math.abs(stated.length! / length - 1) < 1e-4, `trial ${trial}: ${stated.length}`);
    }
    if (form !== "by x") assert.equal(stated.dt, dt, `trial ${trial}`);
  }
  assert.ok(refusals < trials / 20, `${refusals} refusals`);
});
