import { InputError } from "../../runtime/support/errors.ts";
import { fixedValues, symbolValues } from "../../systems/auxiliary_fields.ts";
import { gridShape } from "../../systems/grid.ts";
import type { System } from "../../systems/system.ts";
import type { ActivationName } from "../operations/activation_functions.ts";
import { type Node, operationOf } from "../operations/catalogue.ts";
import type { ConvolutionNode } from "../operations/convolution/convolution.ts";
import { type Shape, ShapeError, WINDOW } from "../operations/operation.ts";
import { type Network, windowShapeOf } from "./network.ts";

/** The window or a node's output, while a network is being built. */
export interface Value extends Shape {
  name: string;
}

type Grid = Pick<System, "name" | "dims" | "points" | "pointsY" | "fields">;

/** A node without its name and inputs. */
type Settings<N = Node> = N extends Node ? Omit<N, "name" | "inputs"> : never;

interface ConvolutionOptions
  extends Pick<ConvolutionNode, "stride" | "upsample" | "transposed" | "norm" | "bias"> {
  /** It is added after the bias, and before the activation. */
  plus?: Value;
  activation?: ActivationName;
}

/** Collects a network's nodes. Each method adds one, and gives its output. */
export class NetworkBuilder {
  readonly network: Network;
  readonly window: Value;
  readonly #systemName: string;
  #numbered = 0;

  constructor(name: string, { dims, points, pointsY, fields, name: systemName }: Grid, history: number) {
    this.network = {
      name,
      dims,
      points,
      ...pointsY && { pointsY },
      fields: fields.length,
      history,
      nodes: [],
    };
    this.window = { name: WINDOW, ...windowShapeOf(this.network) };
    this.#systemName = systemName;
  }

  convolution(
    input: Value,
    channels: number,
    kernel: number,
    { plus, activation, ...options }: ConvolutionOptions = {},
  ): Value {
    const settings = { op: "convolution", channels, kernel, ...options } as const;
    const inputs = plus ? [input, plus] : [input];
    if (activation === "relu") return this.apply({ ...settings, activation }, ...inputs);
    const sum = this.apply(settings, ...inputs);
    return activation ? this.activation(sum, activation) : sum;
  }

  activation(input: Value, kind: ActivationName): Value {
    return this.apply({ op: "activation", kind }, input);
  }

  groupNorm(input: Value, activation?: ActivationName): Value {
    return this.apply({ op: "groupNorm", ...activation && { activation } }, input);
  }

  join(...inputs: Value[]): Value {
    return this.apply({ op: "join" }, ...inputs);
  }

  add(...inputs: Value[]): Value {
    return this.apply({ op: "add" }, ...inputs);
  }

  /** The window, and after it the equation's fixed functions and the newest state's derived fields, if it has any. */
  windowWithAuxiliary(system: System): Value {
    const { window } = this;
    const newest = window.channels - system.fields.length;
    const auxiliary = system.auxiliary.map((field) =>
      field.kind === "fixed"
        ? this.apply({ op: "fixed", values: new Float32Array(fixedValues(field, system)) }, window)
        : this.apply({
          op: "multiplier",
          channel: newest + field.source,
          values: new Float32Array(symbolValues(field, system)),
        }, window)
    );
    return auxiliary.length > 0 ? this.join(window, ...auxiliary) : window;
  }

  /** Any operation. Nodes that have tensors are numbered from 0, which gives the tensors their names. */
  apply(settings: Settings, ...inputs: Value[]): Value {
    const { nodes, name: kind, dims } = this.network;
    const operation = operationOf(settings);
    const name = operation.tensors ? String(this.#numbered++) : `${settings.op}${nodes.length}`;
    const node = { name, inputs: inputs.map((input) => input.name), ...settings };
    try {
      const shape = operation.shape(node, inputs, dims);
      nodes.push(node);
      return { ...shape, name };
    } catch (error) {
      if (!(error instanceof ShapeError)) throw error;
      throw new InputError(
        `Cannot build ${kind} for ${this.#systemName} on ${
          gridShape(this.network).reverse().join(" × ")
        } points: ${error.message}`,
      );
    }
  }
}
