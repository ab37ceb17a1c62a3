// Any network can run on a coarser grid than the frames, and in a frame of reference that moves with the mean flow.
// Both are done on Fourier modes, by nodes of its own graph. So they are trained through, exported and timed with it.
import { InputError } from "../../runtime/support/errors.ts";
import { carriersOf } from "../../systems/galilean.ts";
import { rowsOf } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import { lowestModes } from "../operations/modes/modes.ts";
import { WINDOW } from "../operations/operation.ts";
import type { Network } from "./network.ts";
import { NetworkBuilder } from "./network_builder.ts";
import type { NetworkKind, SizeRule, Sizes } from "./network_kind.ts";
import { enterFrame, SYMMETRIES } from "./symmetries.ts";

type SizeName = "grid" | "symmetries";

const RESAMPLING_SIZES: Record<SizeName, SizeRule> = {
  grid: { meaning: "points along x of a coarser grid to run on", min: 8, max: 65536 },
  symmetries: SYMMETRIES,
};

/** The same kind of network, which also takes the sizes `grid` and `symmetries`. */
export function withResampling(kind: NetworkKind): NetworkKind {
  return {
    ...kind,
    sizes: { ...kind.sizes, ...RESAMPLING_SIZES },
    build: (system, sizes) =>
      resampled(kind.label, system, sizes, (onItsGrid) => kind.build(onItsGrid, sizes)),
  };
}

/** `build` makes the network proper, for the system on the grid that it is to run on. */
function resampled(
  label: string,
  system: System,
  { grid: points = system.points, symmetries = 0 }: Sizes<SizeName>,
  build: (system: System) => Network,
): Network {
  if (points === system.points && !symmetries) return build(system);
  const refuse = (why: string): never => {
    throw new InputError(`Cannot build ${label} for ${system.name}: ${why}`);
  };
  const rows = rowsOf(system, points);
  if (points > system.points) {
    refuse(`its grid of ${points} points is finer than the frames. Give at most ${system.points}`);
  }
  if (system.dims === 2 && rows * system.points !== points * rowsOf(system)) {
    refuse(
      `no grid with ${points} points along x has the frames' proportion of ${system.points} to ${
        rowsOf(system)
      }. ` +
        "Give one that does",
    );
  }
  if (symmetries && carriersOf(system).length === 0) {
    refuse(
      "the equation has no moving frame, and this network already treats all places alike. Leave out symmetries",
    );
  }
  const inner = build({ ...system, points, ...system.pointsY && { pointsY: rows } });
  if (symmetries && inner.history > 1) {
    refuse(`a moving frame takes one state, and its window has ${inner.history}. Add history=1`);
  }

  const net = new NetworkBuilder(inner.name, system, inner.history);
  const modes = lowestModes({ points, rows });
  const window = net.apply({ op: "toModes", ...modes }, net.window);
  const frame = symmetries ? enterFrame(net, system, window, modes, { shifts: false }) : undefined;
  const innerWindow = net.apply({ op: "fromModes", ...modes, points, rows }, frame?.entered ?? window);

  const values = new Map([[WINDOW, innerWindow]]);
  for (const { name, inputs, ...settings } of inner.nodes) {
    values.set(name, net.apply(settings, ...inputs.map((input) => values.get(input)!)));
  }
  const next = net.apply({ op: "toModes", ...modes }, values.get(inner.nodes.at(-1)!.name)!);
  const frames = { points: system.points, rows: rowsOf(system) };
  net.apply({ op: "fromModes", ...modes, ...frames }, frame?.leave(next, modes) ?? next);
  return { ...net.network, ...frame && { givesState: true } };
}
