import * as Plot from "@observablehq/plot";
import { range } from "../../runtime/support/arrays.ts";
import { type Figure, figure, type Panel } from "../document/document.ts";
import { durationAxis, logAxis } from "../drawing/axes.ts";
import { HALO, lineChart } from "../drawing/lines.ts";
import { markers } from "../drawing/markers.ts";
import { COLOURS } from "../drawing/panel.ts";
import { counted, duration } from "../numbers.ts";
import { contenderById } from "../studies.ts";
import { bestOf, type Curve, type CurvePoint, pointsOn, SWEEP_WORKLOADS } from "./curves.ts";
import { valuesText } from "./parameter.ts";

/** The axis goes this factor past the number of cases at which the two costs meet, or come nearest. */
const PAST_THE_TURN = 300;
const FEWEST_CASES_SHOWN = 1e4;
const SAMPLES = 80;

/** What n cases cost on each side: `upFront + n · surrogate` against `n · solver`, in seconds. */
export interface Costs {
  upFront: number;
  surrogate: number;
  solver: number;
}

export function costsOf({ finding: { job, surrogate }, verdict }: Required<CurvePoint>): Costs {
  const { workload, solver, trainingSeconds } = verdict;
  return {
    upFront: trainingSeconds ?? 0,
    surrogate: surrogate.timings[workload]!.seconds.value!,
    solver: contenderById(job, solver)!.timings[workload]!.seconds.value!,
  };
}

/** Total cost against the number of cases: a panel for each surrogate, at the value where it does best. */
export function totalCostFigure(parameter: string, curves: Curve[]): Figure {
  const shown = curves.flatMap((curve) => {
    const best = SWEEP_WORKLOADS.map((workload) => bestOf(pointsOn(curve, workload))).find(Boolean);
    return best ? [{ curve, best }] : [];
  });
  return figure("total cost", shown.map(({ curve, best }) => panel(parameter, curve, best)), [
    "Each surrogate at the value where it does best, against the cheapest solver that is as accurate there. ",
    "Its cost starts with its training, which includes making any training data. ",
    "The solver's starts from nothing: the search for its setting is not counted.",
  ]);
}

function panel(parameter: string, { label, colour }: Curve, point: Required<CurvePoint>): Panel {
  const { upFront, surrogate, solver } = costsOf(point);
  const { breakEven, outcome, trainingSeconds, workload } = point.verdict;
  const turn = typeof breakEven === "number" ? breakEven : upFront / Math.min(surrogate, solver);
  const most = Math.max(FEWEST_CASES_SHOWN, PAST_THE_TURN * turn);
  const cases = range(SAMPLES + 1).map((i) => most ** (i / SAMPLES));
  const ofSurrogate = cases.map((n) => upFront + n * surrogate);
  const ofSolver = cases.map((n) => n * solver);
  const remark = typeof breakEven === "number"
    ? `Break-even: ${counted(Number(breakEven.toPrecision(3)), "case")}`
    : outcome === "solver"
    ? "Training never pays for itself"
    : outcome === "tie"
    ? "No break-even: neither is clearly faster"
    : "No break-even: training's cost is not known";
  const training = trainingSeconds === null
    ? "without its training"
    : `with ${duration(upFront)} of training`;
  const meeting = typeof breakEven === "number" ? Math.max(1, breakEven) : undefined;
  const series = [
    { label: `Surrogate, ${training}`, colour, x: cases, y: ofSurrogate },
    { label: "Solver", colour: COLOURS.green, x: cases, y: ofSolver },
  ];
  return lineChart(`${valuesText(parameter, [point.value])}: ${label}`, series, {
    x: logAxis(workload === "batch" ? "cases, run in batches" : "cases, run one at a time", cases, {
      ticks: 5,
    }),
    y: durationAxis("total time", [...ofSurrogate, ...ofSolver], 6),
    marks: [
      meeting === undefined ? null : [
        Plot.ruleX([meeting], { stroke: COLOURS.ink, strokeOpacity: 0.6, strokeDasharray: "2 3" }),
        markers([{ x: meeting, y: meeting * solver, colour: COLOURS.ink, shape: "ring", tip: remark }]),
      ],
      Plot.text([remark], { frameAnchor: "top-left", dx: 4, dy: 3, fontWeight: 600, ...HALO }),
    ],
  });
}
