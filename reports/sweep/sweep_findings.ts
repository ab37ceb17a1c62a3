// What a sweep found, in words.
import { accuracyOf, finishedJobs, networksOf } from "../../suites/results/job_queries.ts";
import type { Outcome, Workload } from "../../suites/results/results.ts";
import type { SweepResults } from "../../suites/sweep/sweep_plan.ts";
import { plainText, type Text } from "../document/document.ts";
import { listed } from "../numbers.ts";
import type { Finding } from "../sections/findings.ts";
import { caveatsOf } from "../sections/headline.ts";
import { warningsOf } from "../sections/warnings.ts";
import { hardwareOf, studiesOf } from "../studies.ts";
import { accuracyText, metricName, paybackText, speedWords } from "../wording.ts";
import { type Crossing, crossingsOf, givenSpeedUp } from "./crossings.ts";
import { bestOf, type Curve, type CurvePoint, pointsOn, SWEEP_WORKLOADS } from "./curves.ts";
import { estimateText, nounOf, valuesText } from "./parameter.ts";

const FOR = { batch: "in a batch", single: "for one case" };

/** The report's title: the best that any surrogate did, and where. */
export function sweepHeadline({ parameter }: SweepResults, curves: Curve[]): string {
  const all = curves.flatMap((curve) =>
    SWEEP_WORKLOADS.flatMap((workload) => pointsOn(curve, workload).map((point) => ({ ...point, curve })))
  );
  const title = all.find(({ finding }) => finding)?.finding?.job.about.title;
  if (!title) return "No job of this sweep finished";
  const noun = nounOf(parameter);
  // A software GPU's times say nothing, so they count only if there are no others.
  const real = all.filter(({ finding }) => !finding?.job.device.software);
  const counting = real.some(({ finding }) => finding) ? real : all;
  const best = bestOf(counting);
  if (!best) {
    const reasons = new Set(counting.flatMap(({ verdict }) => verdict?.reason ?? []));
    return `No verdict on ${title} at any ${noun} tried${
      reasons.size ? `: ${[...reasons].join(", or ")}` : ""
    }`;
  }

  const opening = `On ${title} at equal accuracy`;
  const caveats = (points: CurvePoint[]) => caveatsOf(points.map(({ finding }) => finding!));
  const { workload, outcome } = best.verdict;
  if (outcome === "surrogate") {
    const wins = counting.filter(({ curve, verdict }) =>
      curve === best.curve && verdict?.workload === workload && verdict.outcome === "surrogate"
    );
    const where = wins.length === best.curve.points.length
      ? `every ${noun} tried`
      : valuesText(parameter, wins.map(({ value }) => value));
    return `${opening}, ${best.curve.label} is faster than the solver ${FOR[workload]} at ${where}${
      caveats(wins)
    }`;
  }
  const given = counting.filter(givenSpeedUp);
  const extent = given.length === counting.length ? "tried" : "where there is a verdict";
  return given.every(({ verdict }) => verdict!.outcome === "solver")
    ? `${opening}, the solver is faster at every ${noun} ${extent}${caveats(given)}`
    : `${opening}, no surrogate is clearly faster at any ${noun} ${extent}${caveats(given)}`;
}

/** A paragraph for each surrogate. */
export function curveSentences(parameter: string, curve: Curve): Text {
  const sentences = [
    ...SWEEP_WORKLOADS.flatMap((workload) =>
      outcomeSentences(parameter, pointsOn(curve, workload), workload)
    ),
    bestSentence(parameter, curve),
    curve.points.some(({ finding }) => finding && sawData(finding)) ? "It was trained on solver output." : "",
    ...noVerdictSentences(parameter, curve),
  ];
  return [{ strong: `${curve.label}.` }, ` ${sentences.filter(Boolean).join(" ")}`];
}

function sawData({ job, surrogate }: Finding): boolean {
  const record = networksOf(job).find(({ contender }) => contender === surrogate.id) ?? surrogate.source;
  return record?.sawSolverOutput ?? false;
}

function outcomeSentences(parameter: string, points: CurvePoint[], workload: Workload): string[] {
  const phrases: [Outcome, string][] = [
    ["surrogate", "it wins"],
    ["solver", "the solver wins"],
    ["tie", "neither is clearly faster"],
  ];
  const clauses = phrases.flatMap(([outcome, phrase]) => {
    const values = points.filter(({ verdict }) => verdict?.outcome === outcome).map(({ value }) => value);
    if (values.length === points.length) return [`${phrase} at every ${nounOf(parameter)} tried`];
    return values.length ? [`${phrase} at ${valuesText(parameter, values)}`] : [];
  });
  if (!clauses.length) return [];
  return [
    `${workload === "batch" ? "In a batch" : "For one case"}, ${clauses.join("; ")}.`,
    ...crossingsOf(points).map((crossing) => crossingSentence(parameter, crossing)),
  ];
}

function crossingSentence(parameter: string, crossing: Crossing): string {
  const { from, to, estimate } = crossing;
  const near = estimate === null ? "" : `, at about ${estimateText(crossing)}`;
  return `The answer turns between ${valuesText(parameter, [from, to])}${near}.`;
}

function bestSentence(parameter: string, curve: Curve): string {
  const best = bestOf(SWEEP_WORKLOADS.flatMap((workload) => pointsOn(curve, workload)));
  if (!best) return "";
  const { value, verdict, finding: { job, surrogate } } = best;
  const payback = typeof verdict.breakEven === "number"
    ? ` Training pays there ${paybackText(verdict)}.`
    : "";
  return `It does best at ${valuesText(parameter, [value])} ${FOR[verdict.workload]}: ` +
    `${speedWords(verdict.speedUp).join("")}, at a median ${metricName(job)} of ` +
    `${accuracyText(job, accuracyOf(job, surrogate))}.${payback}`;
}

function noVerdictSentences(parameter: string, { points }: Curve): string[] {
  const gaps = points.flatMap(({ value, finding }) => {
    if (!finding) return [{ value, cause: "it has no result" }];
    const withheld = finding.verdicts.filter(({ outcome }) => outcome === "withheld");
    if (withheld.length < finding.verdicts.length) {
      return withheld.map(({ reason, workload }) => ({ value, cause: `${FOR[workload]} ${reason}` }));
    }
    return [{ value, cause: withheld.at(0)?.reason ?? "it was not timed" }];
  });
  return [...Map.groupBy(gaps, ({ cause }) => cause)].map(([cause, alike]) =>
    `No verdict at ${valuesText(parameter, alike.map(({ value }) => value))}, because ${cause}.`
  );
}

/** Each study's warnings once, with the values that they are about unless those are all. */
export function sweepWarnings({ parameter, studies }: SweepResults): Text[] {
  const found = studies.flatMap(({ value, results }) =>
    warningsOf([results], studiesOf([results])).map((text) => ({ value, text }))
  );
  const ofStudies = [...Map.groupBy(found, ({ text }) => plainText(text)).values()].map((alike): Text => {
    const values = [...new Set(alike.map(({ value }) => value))];
    const where = values.length < studies.length ? [`At ${valuesText(parameter, values)}. `] : [];
    return [...where, alike[0].text].flat();
  });
  const byEngine = Map.groupBy(
    studies.flatMap(({ results }) => finishedJobs(results)),
    ({ engine }) => engine,
  );
  const mixed = [...byEngine.values()].map((jobs) => [...new Set(jobs.map((job) => hardwareOf(job)))])
    .filter((hardware) => hardware.length > 1).map((hardware): Text => [
      { strong: "The values were timed on different hardware:" },
      ` ${
        listed(hardware.map((name) => `"${name}"`))
      }. Each speed-up is fair by itself, but a line's shape ` +
      "may come from the hardware.",
    ]);
  return [...ofStudies, ...mixed];
}
