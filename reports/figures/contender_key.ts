import type { ContenderResult, FinishedJob, Role } from "../../suites/results/results.ts";
import { COLOURS, type Marker } from "../drawing/panel.ts";
import { withRole } from "../studies.ts";
import { nameOf } from "../wording.ts";

export interface ContenderKey {
  label: string;
  colour: string;
  shape: Marker;
}

const LOOKS: Record<Role, [colour: string, shape: Marker]> = {
  network: [COLOURS.blue, "diamond"],
  ensemble: [COLOURS.orange, "triangle"],
  user: [COLOURS.gold, "diamond"],
  persistence: [COLOURS.grey, "square"],
  implicit: [COLOURS.purple, "triangle"],
  "paper-solver": [COLOURS.pink, "square"],
  solver: [COLOURS.green, "circle"],
};

const USER_COLOURS = [COLOURS.gold, COLOURS.cyan, COLOURS.ink];
const USER_SHAPES: Marker[] = ["diamond", "square", "triangle", "circle"];

/** A contender looks the same in every figure. */
export function keyOf(job: FinishedJob, contender: ContenderResult): ContenderKey {
  const user = withRole(job, "user").indexOf(contender);
  const [colour, shape] = user < 0
    ? LOOKS[contender.role]
    : [USER_COLOURS[user % USER_COLOURS.length], USER_SHAPES[user % USER_SHAPES.length]];
  return { label: contender.role === "solver" ? "Solvers" : nameOf(contender), colour, shape };
}

export function distinctKeys(keys: ContenderKey[]): ContenderKey[] {
  return [...new Map(keys.map((key) => [key.label, key])).values()];
}
