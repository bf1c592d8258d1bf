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
export function fuse(applications: readonly Application[], cells: Cells): () => void {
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

/** Runs of a sequence after which `fuse` pays. */
export const HOT_RUNS = 5000;
