import { deflateRawSync } from "node:zlib";
import { Bytes } from "../../runtime/formats/bytes.ts";
import { openTrajectories } from "../../runtime/formats/data_file.ts";
import { elementType } from "../../runtime/formats/element_types.ts";
import { frameReader } from "../../runtime/formats/layouts/frame_reader.ts";
import { inflate } from "../../runtime/formats/inflate.ts";
import { rawArray } from "../../runtime/formats/stored_array.ts";
import { Random } from "../../runtime/support/random.ts";
import { assert, assertAtMost } from "../assert.ts";
import {
  arrayOf,
  asStates,
  asTrajectories,
  LINE,
  type Place,
  PLANE,
  refused,
  wave,
  withFile,
} from "./waves.ts";

function cleanValues({ case: cases = 1, time = 1, field = 1, y }: Partial<Place>, points: number) {
  return [...arrayOf({ case: cases, time, field, y: y ? points : 1, x: points }, wave(points)).data];
}

function permutations<T>(items: T[]): T[][] {
  if (!items.length) return [[]];
  return items.flatMap((item, i) => permutations(items.toSpliced(i, 1)).map((rest) => [item, ...rest]));
}

function noise() {
  const random = new Random(1);
  return () => random.normal();
}

Deno.test("missing axes, space before time and a repeated end point give the clean trajectories", async () => {
  for (const points of [16, 24, 31]) {
    for (const x of [points, points + 1]) {
      const layouts: Partial<Place>[] = [
        { case: 3, time: 12, field: 1, x },
        { case: 3, time: 12, x },
        { case: 3, time: 12, x, field: 1 },
        { case: 3, field: 1, x, time: 12 },
        { case: 3, x, field: 1, time: 12 },
        { case: 3, x, time: 12 },
        { x, time: 12, case: 3 },
        { time: 12, field: 1, x },
        { time: 16, x },
        { x, time: 16 },
      ];
      for (const sizes of layouts) {
        const { values, notes } = await asTrajectories(arrayOf(sizes, wave(points)));
        assert.deepEqual(values, cleanValues(sizes, points), JSON.stringify(sizes));
        assert.equal(/dropped the last/.test(notes), x > points);
        assert.equal(/took the axes/.test(notes), sizes !== layouts[0]);
      }
    }
  }
});

Deno.test("2D fields are found before or after space, with the end point repeated along both axes", async () => {
  const layouts: Partial<Place>[] = [
    { case: 2, time: 2, field: 2, y: 16, x: 16 },
    { time: 3, field: 2, y: 17, x: 17 },
    { case: 3, time: 4, y: 16, x: 16, field: 2 },
    { field: 2, y: 16, x: 16, time: 5 },
  ];
  for (const sizes of layouts) {
    const { values } = await asTrajectories(arrayOf(sizes, wave(16)), {}, PLANE);
    assert.deepEqual(values, cleanValues(sizes, 16), JSON.stringify(sizes));
  }
});

Deno.test("any order of axes is read with --axes, and without it is read right, noted or refused", async () => {
  const sizes = Object.entries({ case: 3, time: 9, field: 1, x: 16 }),
    clean = cleanValues({ case: 3, time: 9 }, 16);
  for (const order of permutations(sizes)) {
    const array = arrayOf(Object.fromEntries(order), wave(16)), axes = order.map(([role]) => role).join();
    assert.deepEqual((await asTrajectories(array, { axes })).values, clean, axes);
    const outcome = await asTrajectories(array).catch((error) => ({ values: [], notes: error.message }));
    if (outcome.values.join() !== clean.join()) assert.match(outcome.notes, /--axes \S*time/, axes);
    const likeTruth = await asTrajectories(array, {}, { ...LINE, cases: 3, frames: 9 });
    assert.deepEqual(likeTruth.values, clean, axes);
  }
});

Deno.test("states are cases, unless they are the frames of a trajectory", async () => {
  const layouts: Partial<Place>[] = [{ x: 16 }, { case: 20, x: 16 }, { x: 17, case: 3 }, {
    case: 16,
    field: 1,
    x: 32,
  }];
  for (const sizes of layouts) {
    const points = sizes.x! & ~1;
    assert.deepEqual((await asStates(arrayOf(sizes, wave(points)))).values, cleanValues(sizes, points));
  }
  const frames = arrayOf({ time: 20, x: 16 }, wave(16));
  assert.deepEqual((await asStates(frames)).values, cleanValues({}, 16));
  assert.deepEqual((await asStates(frames, { frame: 19 })).values, [...frames.data.subarray(-16)]);
  assert.deepEqual((await asStates(frames, { axes: "case,x" })).sizes, [20, 1, 16]);
  assert.deepEqual((await asStates(arrayOf({ time: 20, field: 1, x: 16 }, wave(16)))).sizes, [20, 1, 16]);
  await refused(asStates(arrayOf({ time: 10, x: 16 }, wave(16))), /--axes case,x or --axes time,x/);
  await refused(asStates(frames, { frame: 20 }), /frames run from 0 to 19/);
  await refused(asStates(frames, { cases: { first: 0, end: 2 } }), /cases run from 0 to 0/);
});

Deno.test("where neither sizes nor values tell the axes apart, the refusal names the choices", async () => {
  await refused(asTrajectories(arrayOf({ time: 20, x: 24 }, noise())), /--axes time,x or --axes x,time/);
  await refused(asTrajectories(arrayOf({ time: 16, x: 16 }, noise())), /which axis is space/);
  const spaceFirst = arrayOf({ x: 16, y: 16, field: 2, time: 3 }, wave(16));
  await refused(asTrajectories(spaceFirst, {}, PLANE), /--axes y,x,field,time or --axes x,y,field,time/);
  const { values } = await asTrajectories(spaceFirst, { axes: "x,y,field,t" }, PLANE);
  assert.deepEqual(values, cleanValues({ time: 3, field: 2, y: 16 }, 16));
  await refused(asStates(arrayOf({ case: 2, y: 16, x: 16, field: 2 }, wave(16)), {}, PLANE), /the fields/);
});

Deno.test("a clean file is taken at its word, whatever its values", async () => {
  for (const value of [noise(), () => 0, () => NaN]) {
    for (const sizes of [{ case: 16, time: 16, field: 1, x: 16 }, { case: 9, time: 12, field: 1, x: 24 }]) {
      const array = arrayOf(sizes, value);
      assert.deepEqual((await asTrajectories(array)).values, [...array.data]);
    }
  }
});

Deno.test("a shape or an --axes that does not fit the system is refused", async () => {
  await refused(asStates(arrayOf({ case: 3, field: 2, x: 16 }, wave(16))), /with 1 field/);
  await refused(
    asStates(arrayOf({ case: 3, field: 1, x: 16 }, wave(16)), {}, PLANE),
    /2 fields on at least 8 points each way/,
  );
  await refused(asStates(arrayOf({ x: 5 }, wave(5))), /at least 8 points/);
  await refused(asStates(arrayOf({ case: 0, x: 16 }, wave(16))), /empty/);
  const array = arrayOf({ time: 3, x: 16 }, wave(16));
  for (const axes of ["x", "x,x", "time,z", "x,time", "field,x", "case,time"]) {
    await refused(asTrajectories(array, { axes }), /--axes .* does not fit \[3, 16\]/);
  }
});

Deno.test("ends that are equal because the field is flat or symmetric do not count as repeated", async () => {
  const centred = (points: number) =>
    arrayOf({ x: points }, ({ x }) => Math.cos(2 * Math.PI * (x + 0.5) / points));
  assert.deepEqual((await asStates(centred(16))).sizes, [1, 1, 16]);
  assert.match((await asStates(centred(32))).notes, /kept all 32 points.*--end-point repeated/);
  await refused(asStates(centred(33)), /--end-point repeated or --end-point distinct/);
  assert.deepEqual((await asStates(centred(33), { endPoint: "distinct" })).sizes, [1, 1, 33]);
  assert.deepEqual((await asStates(centred(33), { endPoint: "repeated" })).sizes, [1, 1, 32]);
  // The same size as the system's, but made by linspace(0, L, 16).
  assert.deepEqual((await asStates(arrayOf({ x: 16 }, wave(15)))).sizes, [1, 1, 15]);
});

Deno.test("a NaN is refused in an initial state, and kept in a trajectory", async () => {
  const array = arrayOf({ case: 3, time: 2, field: 1, x: 16 }, wave(16));
  array.data[2 * 32 + 5] = NaN;
  await refused(asStates(array), /case 2 has NaN at position 5/);
  assert.ok(Number.isNaN((await asTrajectories(array)).values[2 * 32 + 5]));
  assert.equal((await asStates(array, { frame: 1 })).values.length, 48);
});

Deno.test("any range of frames is read, and none beyond the file", () =>
  withFile(arrayOf({ x: 17, time: 12, case: 3 }, wave(16)), async (path) => {
    using file = await openTrajectories(path, LINE);
    const clean = cleanValues({ case: 3, time: 12 }, 16), random = new Random(2);
    for (let trial = 0; trial < 50; trial++) {
      const index = random.below(3), first = random.below(12), frames = 1 + random.below(12 - first);
      const from = (12 * index + first) * 16;
      assert.deepEqual([...await file.read(index, first, frames)], clean.slice(from, from + 16 * frames));
    }
    await assert.rejects(file.read(0, 10, 3), RangeError);
  }));

Deno.test("a 4 GB array is read a few megabytes at a time, in either order", () => {
  for (const reversed of [false, true]) {
    const shape = [4, 2 ** 18, 512], stored = reversed ? shape.toReversed() : shape;
    let largest = 0, total = 0;
    // Each value is its own position.
    const bytes = new Bytes(2 ** 32, (offset, into) => {
      const values = new Float64Array(into.buffer, into.byteOffset, into.length / 8);
      for (let i = 0; i < values.length; i++) values[i] = offset / 8 + i;
      largest = Math.max(largest, into.length);
      total += into.length;
    });
    const wanted = { cases: { first: 0, end: 4 }, frames: { first: 0, end: 2 ** 18 } };
    const array = rawArray(bytes, elementType("f8"), stored, reversed);
    const frames = frameReader(array, { case: 0, time: 1, x: 2 }, [512], wanted)(3, 200_000, 2);
    assert.equal(
      frames[512 + 7],
      reversed ? (7 * 2 ** 18 + 200_001) * 4 + 3 : (3 * 2 ** 18 + 200_001) * 512 + 7,
    );
    assertAtMost(largest, 2 ** 21);
    assertAtMost(total, reversed ? 2 ** 28 : 2 ** 13);
  }
});

Deno.test("data too large for memory unpack through a file, and stop where their header said", async () => {
  const original = new Uint8Array(new Uint32Array(5e6).map((_, i) => i >> 12).buffer);
  const packed = Bytes.of(deflateRawSync(original, { level: 1 }));
  using resources = new DisposableStack();
  const unpacked = await inflate(packed, "deflate-raw", original.length, resources);
  for (const at of [0, 2 ** 24 - 50, 2e7 - 100]) {
    assert.deepEqual(unpacked.read(at, 100), original.slice(at, at + 100));
  }
  await assert.rejects(inflate(packed, "deflate-raw", 1000, resources), /longer than it states/);
  await assert.rejects(inflate(packed, "deflate-raw", 1e12, resources), /claims to pack/);
});
