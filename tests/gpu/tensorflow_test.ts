import { engineSuite } from "../surrogate/engine_suite.ts";
import { MISSING, open } from "./devices.ts";
import { residencySuite } from "./residency_suite.ts";
import { solverSuite } from "./solver_suite.ts";
import { trainingSuite } from "./training_suite.ts";

engineSuite("tensorflow", async () => (await open("tensorflow")).engine, { ignore: MISSING.tensorflow });
trainingSuite("tensorflow");
residencySuite();
solverSuite("tensorflow");
