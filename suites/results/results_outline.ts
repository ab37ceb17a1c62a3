/** A `typeof`, a list of one outline for every item, an outline for each key, or a choice by the value. */
export type Outline =
  | string
  | [Outline]
  | { [key: string]: Outline }
  | ((value: Record<string, unknown>) => Outline);

const SUMMARY: Outline = { perCase: "object", meanInterval: "object", medianInterval: "object" };
const TIMING: Outline = {
  seconds: "object",
  samples: ["number"],
  fmaLoad: ["number"],
  trafficLoad: ["number"],
};
const FINISHED_JOB: Outline = {
  id: "string",
  system: "string",
  machine: { cpu: "string" },
  device: { engine: "string" },
  about: { title: "string", fields: ["string"] },
  truth: { casesKey: "string" },
  contenders: [{
    id: "string",
    label: "string",
    timings: (timings) => Object.fromEntries(Object.keys(timings).map((workload) => [workload, TIMING])),
    scores: { divergedCases: ["number"], mse: SUMMARY, ese: SUMMARY, validTime: SUMMARY },
  }],
  verdicts: [{ surrogate: "string" }],
  examples: { views: ["object"], profiles: ["object"] },
};

/** The parts that reports and comparisons use without checking them. */
const OUTLINE: Outline = {
  created: "string",
  machine: { cpu: "string" },
  settings: { profile: "string", engines: ["string"], systems: [{ name: "string", sizes: "object" }] },
  jobs: [
    ({ status }) => status === "done" ? FINISHED_JOB : { id: "string", system: "string", error: "string" },
  ],
};

/** The path of the first part that is missing or of another type, as in `jobs[0].truth`. */
export function damagedPart(results: unknown, outline: Outline = OUTLINE): string | undefined {
  return missingPart(results, outline, "")?.slice(1);
}

function missingPart(value: unknown, outline: Outline, path: string): string | undefined {
  const type: string = value === null ? "null" : typeof value;
  if (type !== (typeof outline === "string" ? outline : "object")) return path;
  if (typeof outline === "string") return undefined;
  const parts = value as Record<string, unknown>;
  if (typeof outline === "function") return missingPart(value, outline(parts), path);
  if (Array.isArray(outline)) {
    if (!Array.isArray(value)) return path;
    return value.map((item, i) => missingPart(item, outline[0], `${path}[${i}]`)).find(Boolean);
  }
  return Object.entries(outline).map(([key, part]) => missingPart(parts[key], part, `${path}.${key}`)).find(
    Boolean,
  );
}
