import { type Argument, type Call, shifted } from "../../runtime/kernels/calls.ts";
import { fourierMultiplier } from "../../runtime/kernels/fourier_multiplier.ts";
import { padKernel } from "../../runtime/kernels/halo.ts";
import { inLanes, type Plane, planeOf } from "../../runtime/kernels/tiling.ts";
import { addKernel } from "../../runtime/kernels/vector_loops.ts";
import { fixedValues, symbolValues } from "../../systems/auxiliary_fields.ts";
import type { System } from "../../systems/system.ts";
import type { CpuSite } from "../operations/cpu_interface.ts";

export interface AuxiliaryKernels {
  scratchSize: number;
  /** Writes a state and then its auxiliary fields to `target`, each with a halo: all that the stencils read. */
  extend(places: { state: Argument; target: number; scratch: number }): Call[];
  /**
   * Adds to a state's gradient what flows through its derived fields. `gradientsOfDerived` holds one channel for each
   * of those, and is overwritten.
   */
  carryBack(places: { gradientsOfDerived: number; gradient: Argument; scratch: number }): Call[];
}

export function auxiliaryKernels(
  system: System,
  { program, tiling }: CpuSite,
  padded: Plane,
): AuxiliaryKernels {
  const plain = planeOf(tiling, system.points);
  const fields = system.fields.length;
  const pad = padKernel(program, { tiling, from: plain, to: padded });
  const placed = system.auxiliary.map((field, i) => ({ field, offset: (fields + i) * padded.size }));
  const derived = placed.flatMap(({ field, offset }) =>
    field.kind === "derived"
      ? [{
        offset,
        source: field.source * plain.size,
        ...fourierMultiplier(program, tiling, plain, symbolValues(field, system)),
      }]
      : []
  );
  const fixed = placed.flatMap(({ field, offset }) =>
    field.kind === "fixed"
      ? [{ offset, values: program.table(inLanes(tiling, plain, fixedValues(field, system))) }]
      : []
  );

  return {
    // It holds one channel, and then what a multiplier needs.
    scratchSize: derived.length > 0 ? plain.size + derived[0].scratchSize : 0,
    extend: ({ state, target, scratch }) => [
      pad({ source: state, target, channels: fields }),
      ...derived.flatMap(({ offset, source, calls }) => [
        ...calls({ source: shifted(state, source), target: scratch, scratch: scratch + plain.size }),
        pad({ source: scratch, target: target + offset, channels: 1 }),
      ]),
      ...fixed.map(({ offset, values }) => pad({ source: values, target: target + offset, channels: 1 })),
    ],
    carryBack: ({ gradientsOfDerived, gradient, scratch }) =>
      derived.flatMap(({ source, calls }, i) => {
        const own = gradientsOfDerived + i * plain.size;
        const target = shifted(gradient, source);
        return [
          ...calls({ source: own, target: own, scratch }),
          addKernel(program)({ first: target, second: own, target, vectors: plain.size / tiling.lanes }),
        ];
      }),
  };
}
