import { engineSuite } from "../surrogate/engine_suite.ts";
import { MISSING, open } from "./devices.ts";
import { solverSuite } from "./solver_suite.ts";
import { trainingSuite } from "./training_suite.ts";

engineSuite("webgpu", async () => (await open("webgpu")).engine, { ignore: MISSING.webgpu });
trainingSuite("webgpu");
solverSuite("webgpu");
