// What `hardware` measured: the same work on each engine of one or more machines.
import { describeDevice } from "../../runtime/devices/device.ts";
import type { HardwareRecord, HardwareTime } from "../../suites/hardware/hardware_file.ts";
import { type Block, type Document, heading, note, numeric, table, warning } from "../document/document.ts";
import { count, counted, dateText, duration, MISSING, ratio, scientific } from "../numbers.ts";

const TITLE = "The same work on each engine";
const WORKLOAD_NAMES = {
  single: "a frame of one case",
  batch: "a frame of a case in a batch",
  update: "an update",
};

/** The report of such files alone. */
export function engineTimesDocument(records: HardwareRecord[]): Document {
  return { title: TITLE, blocks: engineTimesSection(records).slice(1) };
}

export function engineTimesSection(records: HardwareRecord[]): Block[] {
  if (records.length === 0) return [];
  const engines = records.flatMap((record, index) =>
    record.engines.map((examination) => ({
      ...examination,
      record,
      name: (records.length > 1 ? `${index + 1}: ` : "") + examination.engine +
        (examination.device?.software ? " (software GPU)" : ""),
      times: record.times.filter(({ engine }) => engine === examination.engine),
    }))
  );
  const timed = engines.filter(({ times }) => times.length > 0);
  const keyOf = ({ system, work, workload }: HardwareTime) => JSON.stringify([system, work, workload]);
  const works = [...Map.groupBy(records.flatMap(({ times }) => times), keyOf)];
  const rows = works.map(([key, [{ system, work, workload }]]) => [
    system,
    work,
    WORKLOAD_NAMES[workload] ?? workload,
    ...timed.map(({ record, times }) => {
      const time = times.find((each) => keyOf(each) === key);
      return time ? timeText(time, record.times.find((each) => keyOf(each) === key)!) : MISSING;
    }),
  ]);

  const doubts = engines.flatMap(({ name, status, advice, times }) => [
    ...status === "ok" ? [] : [`${name} is ${status}, and was not timed. ${advice ?? ""}`],
    ...times.some(({ busy }) => busy) ? [`${name} was timed while other programs used the processor.`] : [],
    ...times.filter(({ failure }) => failure).map(({ system, work, failure }) =>
      `${name} failed on ${system}, ${work}: ${failure}`
    ),
  ]);
  return [
    heading(2, TITLE),
    ...[...new Set(doubts)].map((doubt) => warning(doubt)),
    table(
      ["Engine", "Device", "Known answers", "Machine", "Version", "Date"],
      engines.map(({ name, device, status, error, record }) => [
        name,
        device
          ? describeDevice(device) + (device.kind === "CPU" ? `, ${counted(record.threads, "thread")}` : "")
          : MISSING,
        status === "ok" ? `ok, error ${scientific(error)}` : status,
        record.machine.host,
        record.version,
        dateText(record),
      ]),
    ),
    table(["System", "Work", "Time of", ...timed.map(({ name }) => numeric(name))], rows),
    note(
      "A rollout runs from the initial states to frames in host memory, and each engine takes its best batch. " +
        "A ratio is a speed over that of the same machine's CPU. The solvers are not matched to the network's " +
        "accuracy, so this is no verdict. A software GPU says nothing about a real one.",
    ),
  ];
}

/** For example `1.2 µs in 4,096, 8.0×`. */
export function timeText(time: HardwareTime, onCpu: HardwareTime): string {
  if (time.seconds === null) return "failed";
  const batch = time.workload === "single" ? "" : ` in ${count(time.cases)}`;
  const gain = time !== onCpu && onCpu.seconds ? `, ${ratio(onCpu.seconds / time.seconds)}` : "";
  return duration(time.seconds) + batch + gain;
}
