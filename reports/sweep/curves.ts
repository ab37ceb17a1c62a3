// A sweep's results, turned from one study for each value into one curve for each surrogate.
import type { Verdict, Workload } from "../../suites/results/results.ts";
import type { SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { COLOURS, type Marker } from "../drawing/panel.ts";
import { type Finding, findingsOf } from "../sections/findings.ts";
import { studiesOf } from "../studies.ts";
import { nameOf } from "../wording.ts";

/** One surrogate on one engine, along the sweep. */
export interface Curve {
  /** The contender's id, and the engine as it was asked for. */
  surrogate: string;
  engine: string;
  label: string;
  colour: string;
  shape: Marker;
  /** One for each value. It has no finding if its job or its surrogate failed. */
  points: { value: number; finding?: Finding }[];
}

export interface CurvePoint {
  value: number;
  finding?: Finding;
  verdict?: Verdict;
}

/** A batch comes first: only many cases can pay for training. */
export const SWEEP_WORKLOADS: Workload[] = ["batch", "single"];

/** Green is left to the solvers. */
const CURVE_COLOURS = (["blue", "red", "gold", "purple", "cyan", "brown", "pink"] as const)
  .map((name) => COLOURS[name]);
const CURVE_SHAPES: Marker[] = ["circle", "square", "diamond", "triangle"];

export function curvesOf({ studies }: SweepResults): Curve[] {
  const found = studies.flatMap(({ value, results }) =>
    findingsOf(studiesOf([results])).map((finding) => ({ value, finding }))
  );
  const groups = Map.groupBy(
    found,
    ({ finding }) => JSON.stringify([finding.surrogate.id, finding.job.engine]),
  );
  return [...groups.values()].map((group, i) => {
    const [{ finding: { surrogate, run, job } }] = group;
    const isSoftware = group.some(({ finding }) => finding.job.device.software);
    const place = [
      ...run.settings.engines.length > 1 ? [job.engine] : [],
      ...isSoftware ? ["software GPU"] : [],
    ].join(", ");
    return {
      surrogate: surrogate.id,
      engine: job.engine,
      label: nameOf(surrogate) + (place && ` (${place})`),
      colour: CURVE_COLOURS[i % CURVE_COLOURS.length],
      shape: CURVE_SHAPES[i % CURVE_SHAPES.length],
      points: studies.map(({ value }) => group.find((point) => point.value === value) ?? { value }),
    };
  });
}

export function pointsOn({ points }: Curve, workload: Workload): CurvePoint[] {
  return points.map((point) => ({
    ...point,
    verdict: point.finding?.verdicts.find((verdict) => verdict.workload === workload),
  }));
}

/** Of the points that have a verdict, the one that is best for the surrogate. A win comes before any tie. */
export function bestOf<Point extends CurvePoint>(
  points: Point[],
): (Point & Required<CurvePoint>) | undefined {
  const given = points.filter((point): point is Point & Required<CurvePoint> =>
    point.verdict !== undefined && point.verdict.outcome !== "withheld"
  );
  const wins = given.filter(({ verdict }) => verdict.outcome === "surrogate");
  return (wins.length ? wins : given).toSorted((a, b) =>
    b.verdict.speedUp!.value! - a.verdict.speedUp!.value!
  )
    .at(0);
}
