import { activation, type ActivationNode } from "./activation.ts";
import { add, type AddNode } from "./add.ts";
import { convolution, type ConvolutionNode } from "./convolution/convolution.ts";
import { fixed, type FixedNode } from "./fixed.ts";
import { groupNorm, type GroupNormNode } from "./group_norm/group_norm.ts";
import { increment, type IncrementNode } from "./increment.ts";
import { join, type JoinNode } from "./join.ts";
import { multiplier, type MultiplierNode } from "./multiplier.ts";
import type { Operation } from "./operation.ts";

export type Node =
  | ActivationNode
  | AddNode
  | ConvolutionNode
  | FixedNode
  | GroupNormNode
  | IncrementNode
  | JoinNode
  | MultiplierNode;

const OPERATIONS: { [N in Node as N["op"]]: Operation<N> } = {
  activation,
  add,
  convolution,
  fixed,
  groupNorm,
  increment,
  join,
  multiplier,
};

export const OPERATION_NAMES = Object.keys(OPERATIONS) as Node["op"][];

export function operationOf({ op }: Pick<Node, "op">): Operation<Node> {
  return OPERATIONS[op] as Operation<Node>;
}
