// Reads every frame of one file of 1D trajectories, and prints the process's peak memory: main.ts FILE.
import { resourceUsage } from "node:process";
import { openTrajectories } from "../../runtime/formats/data_file.ts";

const [path] = Deno.args;
using file = await openTrajectories(path, { dims: 1, fields: ["u"], points: 512 });
for (let index = 0; index < file.cases; index++) await file.read(index, 0, file.frames);
const { maxRSS, userCPUTime, systemCPUTime } = resourceUsage();
const seconds = (userCPUTime + systemCPUTime) / 1e6;
console.log(
  `${path}: ${file.cases} cases, ${Math.round(maxRSS / 1024)} MB at most, ${seconds.toFixed(1)} s of CPU`,
);
