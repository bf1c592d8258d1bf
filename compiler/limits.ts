/** Past these comes a refusal with its place, before the host's stack or heap runs out. docs/kernels.md lists them. */
export const LIMITS = {
  sourceBytes: 16 << 20,
  /** Read from files or made by macros, in one translation unit. */
  tokens: 3_000_000,
  includeDepth: 200,
  /** Of parentheses, blocks, declarators, initialisers and macro arguments. */
  nesting: 256,
  /** Operators in a row, arms of an else-if chain, and cases of a switch. */
  chain: 100_000,
  /** After inlining. */
  instructions: 500_000,
  /** Of all globals and arguments together. */
  memoryBytes: 512 << 20,
  dataFileBytes: 256 << 20,
};
