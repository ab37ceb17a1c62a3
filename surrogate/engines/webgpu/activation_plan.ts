import { CaseValues, type Stretch } from "../../../runtime/devices/webgpu/tasks/arrays.ts";
import { layersOf, type Network, windowShapeOf } from "../../networks/network.ts";
import { valuesIn, WINDOW } from "../../operations/operation.ts";

/** Where a step's values lie in the `activations` buffer. Each case has a block of its own, which starts with its window. */
export interface ActivationPlan {
  caseLength: number;
  /** Of the window or a node. */
  valuesOf(name: string): CaseValues;
  /** Whether a node is a join that only names its inputs' places, and so has nothing to run. */
  isView(name: string): boolean;
}

/** With `reuses`, a value's place is given to others once its last reader has run. Without, the output lies last. */
export function planActivations(network: Network, { reuses }: { reuses: boolean }): ActivationPlan {
  const layers = layersOf(network);

  // For each value, the values with a place of their own that it is made of.
  const partsOf = new Map([[WINDOW, [WINDOW]]]);
  const lastRead = new Map<string, number>();
  layers.forEach(({ op, name, inputs }, i) => {
    const parts = inputs.flatMap((input) => partsOf.get(input)!);
    for (const part of parts) lastRead.set(part, i);
    // Two threads would add to the gradient of a repeated part at once.
    const isView = op === "join" && i < layers.length - 1 && new Set(parts).size === parts.length;
    partsOf.set(name, isView ? parts : [name]);
  });
  const isView = (name: string): boolean => partsOf.get(name)![0] !== name;

  const places = new Map<string, Stretch>([[WINDOW, {
    offset: 0,
    length: valuesIn(windowShapeOf(network)),
  }]]);
  layers.forEach(({ name, outputShape }, i) => {
    if (isView(name)) return;
    const taken = [...places].filter(([other]) => !reuses || other === WINDOW || lastRead.get(other)! >= i);
    places.set(name, firstGap(taken.map(([, place]) => place), valuesIn(outputShape)));
  });

  const caseLength = Math.max(...[...places.values()].map(({ offset, length }) => offset + length));
  return {
    caseLength,
    isView,
    valuesOf: (name) =>
      new CaseValues("activations", caseLength, partsOf.get(name)!.map((part) => places.get(part)!)),
  };
}

function firstGap(taken: Stretch[], length: number): Stretch {
  let offset = 0;
  for (const place of taken.toSorted((a, b) => a.offset - b.offset)) {
    if (offset + length <= place.offset) break;
    offset = place.offset + place.length;
  }
  return { offset, length };
}
