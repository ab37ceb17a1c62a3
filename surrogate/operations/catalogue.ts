import { add, type AddNode } from "./add.ts";
import { convolution, type ConvolutionNode } from "./convolution/convolution.ts";
import { increment, type IncrementNode } from "./increment.ts";
import { join, type JoinNode } from "./join.ts";
import type { Operation } from "./operation.ts";

export type Node = AddNode | ConvolutionNode | IncrementNode | JoinNode;

const OPERATIONS: { [N in Node as N["op"]]: Operation<N> } = { add, convolution, increment, join };

export const OPERATION_NAMES = Object.keys(OPERATIONS) as Node["op"][];

export function operationOf({ op }: Pick<Node, "op">): Operation<Node> {
  return OPERATIONS[op] as Operation<Node>;
}
