// A contender for burgers1d as a module. Any function from states to the next state will do:
//   fairstep all --system burgers1d --pretrained --model examples/lax_friedrichs.ts
import type { Stepper, System } from "@fairstep/fairstep";

export default function laxFriedrichs({ points, length, dt, nu = 0, amplitude }: System): Stepper {
  const dx = length / points;
  const substeps = Math.ceil(2 * dt * (amplitude / dx + 2 * nu / dx ** 2));
  const flux = new Float64Array(points);
  return {
    history: 1,
    step(states, cases) {
      for (let c = 0; c < cases; c++) {
        const u = states.subarray(c * points, (c + 1) * points);
        for (let substep = 0; substep < substeps; substep++) {
          for (let i = 0; i < points; i++) {
            const left = u[i];
            const right = u[(i + 1) % points];
            const speed = Math.max(Math.abs(left), Math.abs(right));
            flux[i] = (left ** 2 + right ** 2) / 4 - (speed / 2 + nu / dx) * (right - left);
          }
          for (let i = 0; i < points; i++) {
            u[i] -= dt / substeps / dx * (flux[i] - flux[(i + points - 1) % points]);
          }
        }
      }
      return states;
    },
  };
}
