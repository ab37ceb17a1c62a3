// The shape of sweep.json: what the sweep's report says, for programs. Each study's results.json has the rest.
import { metricOf } from "../../suites/accuracy/accuracy.ts";
import { accuracyOf } from "../../suites/results/job_queries.ts";
import type { FiniteOrNull, Verdict, Workload } from "../../suites/results/results.ts";
import { studyFolderName, SWEEP_FORMAT, type SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { plainText } from "../document/document.ts";
import { type Crossing, crossingsOf, givenSpeedUp } from "./crossings.ts";
import { type CurvePoint, curvesOf, pointsOn, SWEEP_WORKLOADS } from "./curves.ts";
import { sweepWarnings } from "./sweep_findings.ts";

export interface SweepRecord {
  format: typeof SWEEP_FORMAT;
  parameter: string;
  /** Folders are relative to the sweep's. */
  studies: { value: number; folder: string }[];
  /** What `accuracy` is the median of. Null if no job finished. */
  metric: string | null;
  warnings: string[];
  /** One for each surrogate, engine and workload. */
  curves: {
    surrogate: string;
    label: string;
    engine: string;
    workload: Workload;
    points: RecordedPoint[];
    crossings: Crossing[];
  }[];
}

/** All but `value` is null where the surrogate has no result. A withheld verdict has no speed-up or break-even. */
type RecordedPoint =
  & { value: number; accuracy: FiniteOrNull }
  & { [Key in "outcome" | "reason" | "speedUp" | "trainingSeconds" | "breakEven"]: Verdict[Key] | null };

export function sweepRecord(sweep: SweepResults): SweepRecord {
  const { parameter, studies } = sweep;
  const curves = curvesOf(sweep);
  const job = curves.at(0)?.points.find(({ finding }) => finding)?.finding?.job;
  return {
    format: SWEEP_FORMAT,
    parameter,
    studies: studies.map(({ value }) => ({ value, folder: studyFolderName(parameter, value) })),
    metric: job ? metricOf(job.about) : null,
    warnings: sweepWarnings(sweep).map(plainText),
    curves: curves.flatMap((curve) =>
      SWEEP_WORKLOADS.map((workload) => {
        const { surrogate, label, engine } = curve;
        const points = pointsOn(curve, workload);
        return {
          surrogate,
          label,
          engine,
          workload,
          points: points.map(recorded),
          crossings: crossingsOf(points),
        };
      })
    ),
  };
}

function recorded(point: CurvePoint): RecordedPoint {
  const { value, finding, verdict } = point;
  const given = givenSpeedUp(point) ? verdict : undefined;
  return {
    value,
    accuracy: finding ? accuracyOf(finding.job, finding.surrogate) : null,
    outcome: verdict?.outcome ?? null,
    reason: verdict?.reason ?? null,
    speedUp: given?.speedUp ?? null,
    trainingSeconds: verdict?.trainingSeconds ?? null,
    breakEven: given?.breakEven ?? null,
  };
}
