import { range } from "../support/arrays.ts";
import type { Index } from "./affine_index.ts";
import { ARGUMENTS, type Expression, type KernelCode, type Statement, type VectorFormat } from "./builder.ts";
import { CALL_WORDS } from "./calls.ts";

function variablePart({ multiples }: Index): string {
  return [...multiples].map(([id, multiple]) => multiple === 1 ? `i${id}` : `i${id}*${multiple}`).join("+") ||
    "0";
}

const pointer = (address: Index): string => `(m+(${variablePart(address)})+${address.constant})`;

/**
 * gcc 12 takes some shuffles of eight doubles for ones that stay within pairs of lanes, and gives wrong numbers: it
 * does not check whether lanes 2 and 3 read from beyond their pair.
 */
function misleadsGcc(picks: number[], { lanes, bytes }: VectorFormat): boolean {
  const leavingPair = range(lanes).filter((lane) => picks[lane] % lanes >> 1 !== lane >> 1);
  return lanes === 8 && bytes === 8 && leavingPair.length > 0 && leavingPair.every((lane) => lane >> 1 === 1);
}

function expression(value: Expression, format: VectorFormat): string {
  if ("address" in value) {
    return value.op === "load" ? `*(V*)${pointer(value.address)}` : `SPLAT(*${pointer(value.address)})`;
  }
  if (value.op === "constant") return `SPLAT((T)${value.value.toExponential()})`;
  const [a, b, c] = value.inputs.map((id) => `v${id}`);
  if (value.op === "shuffle") {
    return misleadsGcc(value.picks, format)
      ? `({V r=${a};__asm__("vpermt2pd %2,%1,%0":"+v"(r):"v"((M){${value.picks}}),"v"(${b}));r;})`
      : `SHUFFLE(${a},${b},${value.picks})`;
  }
  return {
    add: `${a}+${b}`,
    sub: `${a}-${b}`,
    mul: `${a}*${b}`,
    div: `${a}/${b}`,
    max: `vmax(${a},${b})`,
    min: `vmin(${a},${b})`,
    sqrt: `vsqrt(${a})`,
    fma: `${a}*${b}+${c}`,
    gate: `(V)((M)(${a}>(V){0})&(M)${b})`,
    copy: a,
  }[value.op];
}

function statements(lines: Statement[], format: VectorFormat): string {
  return lines.map((line) => statement(line, format)).join("\n");
}

function statement(line: Statement, format: VectorFormat): string {
  switch (line.kind) {
    case "assign":
      return `v${line.target}=${expression(line.value, format)};`;
    case "store":
      return `*(V*)${pointer(line.address)}=v${line.value};`;
    case "storeFirst":
      return `*${pointer(line.address)}=v${line.value}[0];`;
    case "lookUp":
      return `I i${line.target}=*(int*)${pointer(line.address)};`;
    case "loop": {
      const i = `i${line.counter}`;
      const count = `${variablePart(line.count)}+${line.count.constant}`;
      return `ROLLED for(I ${i}=0;${i}<${count};${i}++){\n${statements(line.body, format)}\n}`;
    }
  }
}

function prelude({ lanes, bytes }: VectorFormat): string {
  const suffix = bytes === 4 ? "ps" : "pd";
  return `
typedef ${bytes === 4 ? "float" : "double"} T;
typedef __PTRDIFF_TYPE__ I;
typedef T V __attribute__((vector_size(${lanes * bytes}),aligned(${bytes})));
typedef ${bytes === 4 ? "int" : "long long"} M __attribute__((vector_size(${lanes * bytes})));
#define INLINE static inline __attribute__((always_inline))
#define HIDDEN __attribute__((visibility("hidden")))
#define SPLAT(x) ((x)-(V){0})
#ifdef __clang__
#define SHUFFLE(a,b,...) __builtin_shufflevector(a,b,__VA_ARGS__)
#define ROLLED _Pragma("nounroll")
#else
#define SHUFFLE(a,b,...) __builtin_shuffle(a,b,(M){__VA_ARGS__})
#define ROLLED _Pragma("GCC unroll 1")
#endif
#ifdef __AVX__
INLINE V vmax(V a,V b){V r;__asm__("vmax${suffix} %2,%1,%0":"=v"(r):"v"(a),"v"(b));return r;}
INLINE V vmin(V a,V b){V r;__asm__("vmin${suffix} %2,%1,%0":"=v"(r):"v"(a),"v"(b));return r;}
INLINE V vsqrt(V a){V r;__asm__("vsqrt${suffix} %1,%0":"=v"(r):"v"(a));return r;}
#else
INLINE V vmax(V a,V b){M k=(M)(a>b);return (V)(k&(M)a|~k&(M)b);}
INLINE V vmin(V a,V b){M k=(M)(a<b);return (V)(k&(M)a|~k&(M)b);}
INLINE V vsqrt(V a){for(int i=0;i<${lanes};i++)a[i]=__builtin_sqrt${bytes === 4 ? "f" : ""}(a[i]);return a;}
#endif`;
}

/** A C library with vector extensions that exports `run(memory, calls, length)`. */
export function printC(
  kernels: KernelCode[],
  format: VectorFormat,
): { prelude: string; functions: string[] } {
  const parameters = range(ARGUMENTS).map((i) => `I i${i}`);
  const functions = kernels.map(({ body, vectors }, id) =>
    `HIDDEN void k${id + 1}(T*m,${parameters}){\nV ${range(vectors + 1).map((i) => `v${i}`)};\n` +
    `${statements(body, format)}\n}`
  );
  const interpreter = `${kernels.map((_, id) => `HIDDEN void k${id + 1}(T*,${parameters});`).join("\n")}
static void (*const kernels[])(T*,${parameters})={0,${kernels.map((_, id) => `k${id + 1}`)}};
#define ARGUMENT(i) (call[2+i]+(offset&-(I)(call[1]>>i&1)))
static void walk(T*m,I address,I length,I offset){
  for(const int*call=(int*)(m+address);length--;call+=${CALL_WORDS}){
    if(call[0])kernels[call[0]](m,${range(ARGUMENTS).map((i) => `ARGUMENT(${i})`)});
    else for(I i=0;i<call[5];i++)walk(m,call[2],call[3],ARGUMENT(2)+i*call[6]);
  }
}
void run(T*m,int address,int length){
#ifdef __SSE2__
  /* Flush denormals, which some CPUs compute a hundred times more slowly. */
  unsigned before=__builtin_ia32_stmxcsr();
  __builtin_ia32_ldmxcsr(before|0x8040);
#endif
  walk(m,address,length,0);
#ifdef __SSE2__
  __builtin_ia32_ldmxcsr(before);
#endif
}
`;
  return { prelude: prelude(format), functions: [...functions, interpreter] };
}
