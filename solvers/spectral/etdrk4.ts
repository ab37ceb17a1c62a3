/** @deprecated Use spectralKernels. */
export { spectralKernels as etdrk4Kernels } from "./spectral_kernels.ts";
