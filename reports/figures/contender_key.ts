import type { ContenderResult, FinishedJob, Role } from "../../suites/results/results.ts";
import { COLOURS, type Marker } from "../drawing/panel.ts";
import { withRole } from "../studies.ts";
import { nameOf } from "../wording.ts";

export interface ContenderKey {
  label: string;
  colour: string;
  shape: Marker;
}

type Look = [colour: string, shape: Marker];

/** Several contenders of one role take its looks in turn. */
const LOOKS: Record<Role, Look[]> = {
  network: [
    [COLOURS.blue, "diamond"],
    [COLOURS.red, "diamond"],
    [COLOURS.olive, "diamond"],
    [COLOURS.brown, "diamond"],
    [COLOURS.slate, "diamond"],
  ],
  ensemble: [
    [COLOURS.orange, "triangle"],
    [COLOURS.red, "triangle"],
    [COLOURS.olive, "triangle"],
    [COLOURS.brown, "triangle"],
    [COLOURS.slate, "triangle"],
  ],
  user: [
    [COLOURS.gold, "diamond"],
    [COLOURS.cyan, "square"],
    [COLOURS.ink, "triangle"],
    [COLOURS.slate, "circle"],
    [COLOURS.brown, "square"],
    [COLOURS.olive, "circle"],
  ],
  persistence: [[COLOURS.grey, "square"]],
  implicit: [[COLOURS.purple, "triangle"]],
  "paper-solver": [[COLOURS.pink, "square"]],
  solver: [[COLOURS.green, "circle"]],
};

/** A contender looks the same in every figure. */
export function keyOf(job: FinishedJob, contender: ContenderResult): ContenderKey {
  const looks = LOOKS[contender.role];
  const [colour, shape] = looks[withRole(job, contender.role).indexOf(contender) % looks.length];
  return { label: contender.role === "solver" ? "Solvers" : nameOf(contender), colour, shape };
}

export function distinctKeys(keys: ContenderKey[]): ContenderKey[] {
  return [...new Map(keys.map((key) => [key.label, key])).values()];
}
