import { Check, faultIn, type Keys, Optional, whole } from "../../runtime/support/rules.ts";
import { rowsOf } from "../../systems/grid.ts";
import { OPERATION_NAMES, operationOf } from "../operations/catalogue.ts";
import { isList } from "../operations/list.ts";
import { isSameGrid, ShapeError, WINDOW } from "../operations/operation.ts";
import { layersOf, type Network, windowShapeOf } from "./network.ts";

const MOST_NODES = 1000;

const NAME = new Check(
  "up to 40 letters, digits, - and _",
  (name) => typeof name === "string" && /^[\w-]{1,40}$/.test(name),
);

function listOf(what: string, most: number): Check {
  return new Check(
    `a list of 1 to ${most} ${what}`,
    (list) => Array.isArray(list) && list.length >= 1 && list.length <= most,
  );
}

const NETWORK: Keys = {
  name: NAME,
  dims: whole(1, 2),
  points: whole(1, 65536),
  pointsY: new Optional(whole(1, 65536)),
  fields: whole(1, 1024),
  history: whole(1, 64),
  nodes: listOf("nodes", MOST_NODES),
  givesState: new Optional("boolean"),
};

/** Why a network from a file cannot run, if it cannot. Kernels check no bounds, so nothing is taken on trust. */
export function networkFault(network: Network): string | undefined {
  return faultIn(network, NETWORK, "network") ?? wiringFault(network) ?? shapeFault(network);
}

function wiringFault({ nodes }: Network): string | undefined {
  const known = new Set([WINDOW]);
  for (const [i, node] of nodes.entries()) {
    const path = `network.nodes[${i}]`;
    if (!OPERATION_NAMES.includes(node?.op)) {
      return `its ${path} has the unknown operation ${JSON.stringify(node?.op)}. Upgrade fairstep`;
    }
    const keys: Keys = {
      op: "string",
      name: NAME,
      inputs: listOf("names", 64),
      ...operationOf(node).settings,
    };
    const fault = faultIn(node, keys, path);
    if (fault) return fault;
    if (known.has(node.name) || !node.inputs.every((name) => known.has(name))) {
      return `its ${path} repeats a name, or reads a node that does not come before it. Train the model again`;
    }
    known.add(node.name);
  }
  const used = new Set(nodes.flatMap((node) => node.inputs));
  const idle = nodes.slice(0, -1).find((node) => !used.has(node.name));
  return idle && `nothing reads its node "${idle.name}". Train the model again`;
}

function shapeFault(network: Network): string | undefined {
  try {
    const layers = layersOf(network);
    const askew = layers.find(({ outputShape: shape }) =>
      !isList(shape) && shape.rows !== rowsOf(network, shape.points)
    );
    if (askew) {
      return `the grid of its node "${askew.name}" is out of proportion to its own. Train the model again`;
    }
    const output = layers.at(-1)!.outputShape;
    const { channels, points } = output;
    if (channels === network.fields && isSameGrid(output, windowShapeOf(network))) return undefined;
    return `its network gives ${channels} channels on ${points} points, which is no state. Train the model again`;
  } catch (error) {
    if (error instanceof ShapeError) return `in its network, ${error.message}`;
    throw error;
  }
}
