import { cpuEngine } from "../../surrogate/engines/cpu/cpu_engine.ts";
import { CPU_TARGETS } from "../cpu_targets.ts";
import { engineSuite } from "./engine_suite.ts";

for (const { target, ignore } of CPU_TARGETS) engineSuite(target.engine, () => cpuEngine(target), { ignore });
