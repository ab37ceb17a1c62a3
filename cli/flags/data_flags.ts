import type { ReadOptions } from "../../runtime/formats/read_options.ts";
import { InputError } from "../../runtime/support/errors.ts";
import { choice, type Flag, type FlagValues, integer, parsed, text } from "./flag_types.ts";

function caseSpan(typed: string, name: string): { first: number; end: number } {
  const [, from, to] = /^(\d{1,9})(?::(\d{1,9}))?$/.exec(typed) ?? [];
  const first = Number(from);
  const end = to === undefined ? first + 1 : Number(to);
  if (end > first) return { first, end };
  throw new InputError(
    `Cannot use --${name} ${JSON.stringify(typed)}: it names no case. ` +
      "Write 3 for one, or 0:10 for the first ten",
  );
}

const FILE_FLAGS = {
  variable: text("NAME", "the array to read, or one for each field, as in u,v"),
  axes: text("AXES", "the array's axes in order, from case, time, field, y and x, as in x,time"),
  "end-point": choice(["repeated", "distinct"], "whether the last grid point is the first again"),
  decimal: choice(["point", "comma"], "a text table's decimal mark"),
  labels: choice(
    ["none", "row", "column", "both"],
    "which of a text table's first row and column are not data",
  ),
  case: parsed("N|A:B", "read only case N, or cases A to B − 1, counted from 0", caseSpan),
};

type FileFlags = typeof FILE_FLAGS;
type Side = "truth" | "prediction";
type SideFlags<S extends Side | "data"> = { [Name in keyof FileFlags as `${S}-${Name}`]: FileFlags[Name] };

function forSide<S extends Side>(side: S): SideFlags<S> {
  const entries = Object.entries<Flag<unknown>>(FILE_FLAGS)
    .map(([name, flag]) => [`${side}-${name}`, { ...flag, help: `--${name} for the ${side} alone` }]);
  return Object.fromEntries(entries);
}

/** For a command that reads initial states. */
export const STATE_FLAGS = {
  ...FILE_FLAGS,
  frame: integer("the frame of a trajectory file to start from (default: 0)", { min: 0 }),
};

/** For a command that reads a truth and a prediction. The plain flags apply to both. */
export const TRAJECTORY_FLAGS = { ...FILE_FLAGS, ...forSide("truth"), ...forSide("prediction") };

/** For the file of `--data`, which shares its command with other files. */
export const DATA_FILE_FLAGS = Object.fromEntries(
  Object.entries(FILE_FLAGS).map((
    [name, flag],
  ) => [`data-${name}`, { ...flag, help: `in --data: ${flag.help}` }]),
) as SideFlags<"data">;

export function dataReadOptions(flags: FlagValues<typeof DATA_FILE_FLAGS>): ReadOptions {
  return {
    variable: flags["data-variable"],
    axes: flags["data-axes"],
    endPoint: flags["data-end-point"],
    decimal: flags["data-decimal"],
    labels: flags["data-labels"],
    cases: flags["data-case"],
    flagPrefix: "data-",
  };
}

export function readOptions(
  flags: FlagValues<FileFlags> & Partial<FlagValues<typeof STATE_FLAGS & typeof TRAJECTORY_FLAGS>>,
  side?: Side,
): ReadOptions {
  return {
    variable: (side && flags[`${side}-variable`]) ?? flags.variable,
    axes: (side && flags[`${side}-axes`]) ?? flags.axes,
    endPoint: (side && flags[`${side}-end-point`]) ?? flags["end-point"],
    decimal: (side && flags[`${side}-decimal`]) ?? flags.decimal,
    labels: (side && flags[`${side}-labels`]) ?? flags.labels,
    cases: (side && flags[`${side}-case`]) ?? flags.case,
    frame: flags.frame,
    flagPrefix: side && `${side}-`,
  };
}
