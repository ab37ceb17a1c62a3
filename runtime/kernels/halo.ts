import { range } from "../support/arrays.ts";
import { at, type Index, type IndexLike } from "./affine_index.ts";
import type { Builder, Vector } from "./builder.ts";
import type { Kernel } from "./calls.ts";
import type { Program } from "./program.ts";
import { neighbourLane, type Plane, point, type Tiling } from "./tiling.ts";

/** A run of positions that all lie `tile` tiles away. */
interface Segment {
  tile: number;
  from: number;
  to: number;
  count: number;
}

/** Cuts the positions of a strip and its halo, along one axis, wherever they pass into the next tile. */
function segments(first: number, count: number, halo: number, tileSize: number): Segment[] {
  const found: Segment[] = [];
  for (let to = -halo; to < count + halo;) {
    const tile = Math.floor((first + to) / tileSize);
    const from = first + to - tile * tileSize;
    const length = Math.min(tileSize - from, count + halo - to);
    found.push({ tile, from, to, count: length });
    to += length;
  }
  return found;
}

/** A short run is written out, which costs less than a loop. */
function along(k: Builder, count: number, write: (i: IndexLike) => void): void {
  if (count <= 6) range(count).forEach((i) => write(i));
  else k.loop(count, write);
}

export interface PaddedMap {
  tiling: Tiling;
  from: Plane;
  to: Plane;
  /** Where `to` starts in `from`, if it is only a strip of it. */
  corner?: { y: number; x: number };
  haloOnly?: boolean;
}

/** Fills one channel of `to` and its periodic halo. `value` gets a point's offset in a channel of `from`. */
export function mapPadded(k: Builder, map: PaddedMap, target: Index, value: (offset: Index) => Vector): void {
  const { tiling, from, to, corner = { y: 0, x: 0 } } = map;
  for (const rows of segments(corner.y, to.height, to.haloY, from.height)) {
    k.loop(rows.count, (y) => {
      for (const columns of segments(corner.x, to.width, to.haloX, from.width)) {
        if (map.haloOnly && rows.tile === 0 && columns.tile === 0) continue;
        along(k, columns.count, (x) => {
          const found = value(point(from, 0, 0, at(rows.from, y), at(columns.from, x)));
          const turned = k.shuffle(
            found,
            found,
            (lane) => neighbourLane(tiling, lane, rows.tile, columns.tile),
          );
          k.store(point(to, target, 0, at(rows.to, y), at(columns.to, x)), turned);
        });
      }
    });
  }
}

/** Copies channels into planes with a halo. */
export function copyPadded(
  k: Builder,
  map: PaddedMap,
  channels: IndexLike,
  source: Index,
  target: Index,
): void {
  k.loop(channels, (channel) => {
    const values = at(source, [channel, map.from.size]);
    mapPadded(k, map, at(target, [channel, map.to.size]), (offset) => k.load(at(values, offset)));
  });
}

/** Refreshes the channels' halos in place. */
export function fillHalo(k: Builder, tiling: Tiling, plane: Plane, channels: number, values: Index): void {
  copyPadded(k, { tiling, from: plane, to: plane, haloOnly: true }, channels, values, values);
}

const PAD = { source: "address", target: "address", channels: "integer" } as const;

/** `copyPadded`, as a kernel of its own. */
export function padKernel(program: Program, map: PaddedMap): Kernel<typeof PAD> {
  return program.kernel(
    PAD,
    (k, { source, target, channels }) => copyPadded(k, map, channels, source, target),
  );
}
