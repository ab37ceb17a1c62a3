import * as faults from "../../tools/fault_injection/faults.ts";
import { assert } from "../assert.ts";
import { projectPath } from "../needs.ts";

Deno.test("every fault of the trials can still be planted in the source", () => {
  const { withFault, ...edits } = faults;
  for (const fault of Object.values(edits).flat()) {
    const source = Deno.readTextFileSync(projectPath(fault.file));
    assert.notEqual(withFault(source, fault), source);
  }
});
