import type { Evaluate } from "./operations.ts";
import type { Cells } from "./values.ts";

/** An operation, and the cells that it writes and reads. */
export interface Application {
  evaluate: Evaluate;
  r: number;
  a: number;
  b: number;
  c: number;
}

/** As many calls as V8 inlines into one function. */
const CHUNK = 8;
/** Runs of a sequence after which `fuse` pays. */
const HOT_RUNS = 5000;
let made = 0;

/** The text holds only numbers of our own. Its first line keeps V8 from taking two such functions for one. */
function generate(names: string[], values: unknown[], statements: string[]): () => void {
  const constants = names.map((name, at) => `const ${name} = values[${at}];`).join("");
  return new Function("values", `// ${made++}\n${constants} return () => { ${statements.join(" ")} };`)(values);
}

/**
 * One function that applies these operations in order. A loop over them makes a call that V8 cannot predict for each;
 * here each has a call of its own with constant cells, which becomes a few machine instructions. Making the function
 * costs as much as some thousands of turns of the loop, so it is for what has proved to be hot.
 */
function fuse(applications: readonly Application[], cells: Cells): () => void {
  const chunks: (() => void)[] = [];
  for (let first = 0; first < applications.length; first += CHUNK) {
    const chunk = applications.slice(first, first + CHUNK);
    const names = chunk.map((_, at) => `f${at}`);
    const calls = chunk.map(({ r, a, b, c }, at) => `f${at}(cells, ${r}, ${a}, ${b}, ${c});`);
    chunks.push(generate(["cells", ...names], [cells, ...chunk.map(({ evaluate }) => evaluate)], calls));
  }
  if (chunks.length === 1) return chunks[0];
  return () => {
    for (let at = 0; at < chunks.length; at++) chunks[at]();
  };
}

/** Operations that run one after another on the same cells, and are fused once they are hot. */
export class Sequence {
  private fused: (() => void) | undefined = undefined;
  private runs = 0;
  readonly steps: Application[];

  constructor(steps: Application[] = []) {
    this.steps = steps;
  }

  run(cells: Cells): void {
    const { fused } = this;
    if (fused !== undefined) fused();
    else this.interpret(cells);
  }

  private interpret(cells: Cells): void {
    for (const { evaluate, r, a, b, c } of this.steps) evaluate(cells, r, a, b, c);
    if (++this.runs === HOT_RUNS) this.fused = fuse(this.steps, cells);
  }
}
