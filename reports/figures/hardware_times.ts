import * as Plot from "@observablehq/plot";
import type { Workload } from "../../suites/results/results.ts";
import { type Block, figure, oneLine } from "../document/document.ts";
import { durationAxis } from "../drawing/axes.ts";
import { chart } from "../drawing/chart.ts";
import { HALO } from "../drawing/lines.ts";
import { markers } from "../drawing/markers.ts";
import { COLOURS, shorten, WIDTH } from "../drawing/panel.ts";
import { type PlacedContender, placedContendersOf } from "../placed_contenders.ts";
import { type Study, WORKLOADS } from "../studies.ts";
import { nameOf, timeText } from "../wording.ts";
import { distinctKeys, keyOf } from "./contender_key.ts";

/** One system's contenders, on a line for each machine and engine. */
export function hardwareTimes(studies: Study[], numbered: boolean): Block {
  const placeOf = ({ runNumber, contender, hardware }: PlacedContender) =>
    `${numbered ? `Run ${runNumber}, ` : ""}${contender.engine ?? "own model"}: ${hardware}`;
  const places = [...new Set(placedContendersOf(studies, WORKLOADS).map(placeOf))];
  const rows = [...places.keys()];
  const pointsOf = (workload: Workload) =>
    placedContendersOf(studies, [workload]).map((placed) => {
      const { job, contender } = placed;
      return {
        ...keyOf(job, contender),
        ...contender.role === "solver" && { label: "Cheapest solver as accurate" },
        x: contender.timings[workload]!.seconds.value!,
        y: places.indexOf(placeOf(placed)),
        tip: `${nameOf(contender)}: ${timeText(contender, workload)}`,
      };
    });
  const x = durationAxis("time a case", WORKLOADS.flatMap(pointsOf).map(({ x }) => x), 6);
  const labels = places.map((place) => oneLine(shorten(place, WIDTH)));
  const panels = WORKLOADS.filter((workload) => pointsOf(workload).length).map((workload) =>
    chart(workload === "single" ? "One case" : "A batch", distinctKeys(pointsOf(workload)), {
      x,
      y: { axis: null, grid: false, domain: [places.length - 0.6, -0.7] },
      height: 56 + 46 * places.length,
      marginLeft: 20,
      marks: [
        Plot.ruleY(rows, { stroke: COLOURS.grey, strokeOpacity: 0.6 }),
        Plot.text(rows, { y: rows, text: labels, frameAnchor: "left", dx: -18, dy: -17, ...HALO }),
        markers(pointsOf(workload)),
      ],
    })
  );
  return figure(
    `${studies[0].job.system} hardware`,
    panels,
    "Time by machine and engine: faster is to the left.",
  );
}
