import { compareAccuracy } from "../../suites/regression/compare_accuracy.ts";
import { probeStencils } from "../../suites/regression/probe_stencils.ts";
import { builtInSystem } from "../../systems/catalogue.ts";
import { assert } from "../assert.ts";

Deno.test("the stencil probe tells a coefficient that is off by a millionth from rounding", () => {
  for (const name of ["burgers1d", "burgers2d"]) {
    const probe = (factor: number) => probeStencils(builtInSystem(name, { points: 32, nu: 0.01 * factor }));
    assert.equal(compareAccuracy(probe(1), probe(1 + 1e-14)).status, "unchanged");
    assert.equal(compareAccuracy(probe(1), probe(1 + 1e-6)).status, "changed");
  }
});
