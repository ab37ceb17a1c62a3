// 1D Burgers as one would write it in plain C: RK4, second-order central differences in skew-symmetric
// form, one case after another on one core. The compiler is left to vectorise it.
#include <string.h>

// u has a ghost point at each end.
static void tendency(float *restrict k, float *restrict u, int n, float advection, float diffusion) {
  u[0] = u[n];
  u[n + 1] = u[1];
  for (int i = 0; i < n; i++) {
    float left = u[i], centre = u[i + 1], right = u[i + 2];
    // (u u_x + (u²)_x) / 3 = (left + centre + right) (right - left) / 6h
    k[i] = diffusion * (left - 2 * centre + right) - advection * (left + centre + right) * (right - left);
  }
}

// initial is [case, x]. frames is [case, frame, x], without frame 0, with `substeps` steps of dt in each.
void burgers_rk4(const float *initial, float *frames, int cases, int n, int steps, int substeps, float h,
                 float dt, float nu) {
  float u[n + 2], stage[n + 2], k1[n], k2[n], k3[n], k4[n];
  float advection = 1 / (6 * h), diffusion = nu / (h * h);
  for (int c = 0; c < cases; c++) {
    memcpy(u + 1, initial + c * n, n * sizeof(float));
    for (int frame = 0; frame < steps; frame++, frames += n) {
      for (int step = 0; step < substeps; step++) {
        tendency(k1, u, n, advection, diffusion);
        for (int i = 0; i < n; i++) stage[i + 1] = u[i + 1] + dt / 2 * k1[i];
        tendency(k2, stage, n, advection, diffusion);
        for (int i = 0; i < n; i++) stage[i + 1] = u[i + 1] + dt / 2 * k2[i];
        tendency(k3, stage, n, advection, diffusion);
        for (int i = 0; i < n; i++) stage[i + 1] = u[i + 1] + dt * k3[i];
        tendency(k4, stage, n, advection, diffusion);
        for (int i = 0; i < n; i++) u[i + 1] += dt / 6 * (k1[i] + 2 * (k2[i] + k3[i]) + k4[i]);
      }
      memcpy(frames, u + 1, n * sizeof(float));
    }
  }
}
