interface Compiled {
  pipeline: GPUComputePipeline;
  layout: GPUBindGroupLayout;
}

const DECLARATION = /@binding\((\d+)\)\s*var<\s*(uniform|storage)\s*(?:,\s*(read_write|read)\s*)?>/g;

const TEXTURE = /@binding\((\d+)\)\s*var \w+: texture_2d<f32>/g;

/** A ladder compiles hundreds of solvers that are used once, so those used longest ago are forgotten. */
const MOST_KEPT = 1024;

/** The compiled shaders of one device, by their text. */
export class Pipelines {
  private readonly compiled = new Map<string, Compiled>();
  private readonly layouts = new Map<string, { group: GPUBindGroupLayout; pipeline: GPUPipelineLayout }>();

  constructor(private readonly handle: GPUDevice) {}

  of(code: string): Compiled {
    const compiled = this.compiled.get(code) ?? this.compile(code);
    this.compiled.delete(code);
    this.compiled.set(code, compiled);
    if (this.compiled.size > MOST_KEPT) this.compiled.delete(this.compiled.keys().next().value!);
    return compiled;
  }

  private compile(code: string): Compiled {
    const { group, pipeline } = this.layoutOf(code);
    const compute = { module: this.handle.createShaderModule({ code }), entryPoint: "main" };
    return { pipeline: this.handle.createComputePipeline({ layout: pipeline, compute }), layout: group };
  }

  /** WebGPU's own "auto" layout leaves out a buffer that is declared and not used, and then refuses to bind it. */
  private layoutOf(code: string): { group: GPUBindGroupLayout; pipeline: GPUPipelineLayout } {
    const entries = [...code.matchAll(DECLARATION)].map(
      ([, binding, space, access]): GPUBindGroupLayoutEntry => {
        const storage = access === "read_write" ? "storage" : "read-only-storage";
        const type: GPUBufferBindingType = space === "uniform" ? "uniform" : storage;
        return { binding: Number(binding), visibility: GPUShaderStage.COMPUTE, buffer: { type } };
      },
    );
    for (const [, binding] of code.matchAll(TEXTURE)) {
      const texture = { sampleType: "unfilterable-float" } as const;
      entries.push({ binding: Number(binding), visibility: GPUShaderStage.COMPUTE, texture });
    }
    const key = JSON.stringify(entries);
    if (!this.layouts.has(key)) {
      const group = this.handle.createBindGroupLayout({ entries });
      this.layouts.set(key, {
        group,
        pipeline: this.handle.createPipelineLayout({ bindGroupLayouts: [group] }),
      });
    }
    return this.layouts.get(key)!;
  }
}
