import { activation, type ActivationNode } from "./activation.ts";
import { add, type AddNode } from "./add.ts";
import { convolution, type ConvolutionNode } from "./convolution/convolution.ts";
import { dense, type DenseNode } from "./dense.ts";
import { fixed, type FixedNode } from "./fixed.ts";
import { groupNorm, type GroupNormNode } from "./group_norm/group_norm.ts";
import { increment, type IncrementNode } from "./increment.ts";
import { join, type JoinNode } from "./join.ts";
import { frame, type FrameNode } from "./modes/frame.ts";
import { spectralMix, type SpectralMixNode } from "./modes/spectral_mix.ts";
import { fromModes, type FromModesNode, toModes, type ToModesNode } from "./modes/transforms.ts";
import { multiplier, type MultiplierNode } from "./multiplier.ts";
import type { Operation } from "./operation.ts";

export type Node =
  | ActivationNode
  | AddNode
  | ConvolutionNode
  | DenseNode
  | FixedNode
  | FrameNode
  | FromModesNode
  | GroupNormNode
  | IncrementNode
  | JoinNode
  | MultiplierNode
  | SpectralMixNode
  | ToModesNode;

const OPERATIONS: { [N in Node as N["op"]]: Operation<N> } = {
  activation,
  add,
  convolution,
  dense,
  fixed,
  frame,
  fromModes,
  groupNorm,
  increment,
  join,
  multiplier,
  spectralMix,
  toModes,
};

export const OPERATION_NAMES = Object.keys(OPERATIONS) as Node["op"][];

export function operationOf({ op }: Pick<Node, "op">): Operation<Node> {
  return OPERATIONS[op] as Operation<Node>;
}
