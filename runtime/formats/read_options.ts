import { Unreadable } from "./unreadable.ts";

/** What the caller is looking for. The sizes are hints that help to tell axes apart: a file may differ. */
export interface Expected {
  /** The system's. */
  name?: string;
  dims: 1 | 2;
  fields: string[];
  points: number;
  /** Given where it differs from `points`. */
  pointsY?: number;
  /** The equation's own named parameters, which a file may state. */
  constants?: Record<string, number>;
  /** The field that is a vorticity, if one is. */
  vorticity?: string;
  /** The last three describe the truth, and are given only for a prediction. */
  cases?: number;
  frames?: number;
  /** The truth's file has x before y, so its prediction may well have too. */
  xFirst?: boolean;
}

/** Each settles something that is otherwise inferred. */
export interface ReadOptions {
  /** The array's name, or one name for each field with commas between. */
  variable?: string;
  /** Such as `x,time`. */
  axes?: string;
  endPoint?: "repeated" | "distinct";
  /** The decimal mark of a text table. */
  decimal?: "point" | "comma";
  /** Whether a text table's first row or column of numbers holds coordinates rather than data. */
  labels?: "none" | "row" | "column" | "both";
  /** Only the cases from `first` up to, but without, `end`. */
  cases?: { first: number; end: number };
  /** The frame of a trajectory that serves as the state. */
  frame?: number;
  /** Goes before the names of flags in messages, as in `--truth-axes`. */
  flagPrefix?: string;
}

type FlagName = "variable" | "axes" | "end-point" | "decimal" | "labels" | "case";

/** One attempt to read one file: what is wanted, and what has been inferred so far. */
export class Inquiry {
  readonly notes: string[] = [];
  /** Reasons to doubt the reading. */
  readonly warnings: string[] = [];

  constructor(
    readonly holds: "states" | "trajectories",
    readonly expected: Expected,
    readonly options: ReadOptions,
  ) {}

  get isPrediction(): boolean {
    return this.expected.frames !== undefined;
  }

  flag(name: FlagName): string {
    return `--${this.options.flagPrefix ?? ""}${name}`;
  }

  ambiguous(cause: string, name: FlagName, choices: string[]): Unreadable {
    const flags = choices.map((choice) => `${this.flag(name)} ${choice}`);
    return new Unreadable(`${cause}. Say which with ${flags.join(" or ")}`);
  }
}
