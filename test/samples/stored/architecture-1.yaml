# (T) is stated by the thesis; (A) is our assumption.
version: 1
rows: 2                  # (T) rows of tiles
cols: 3                  # (T) columns of tiles
clockMHz: 50             # (T) turns cycles into time, and changes no cycle count
ce:
  slots: 16              # (T) instructions that one CE holds
  operandDepth: 1        # (T) buffers per operand; a HyperOp that runs once needs only one
  counterBits: 16        # (T) of the iteration counter; a longer loop has it filled again by the launcher
  scratchpadWords: 256   # (A) 32-bit words in the scratchpad
  scratchpadReads: 3     # (A) words read from it in a cycle; an instruction may read three values
  rotationUnit: true     # (T) Givens rotation is one unit, and not four passes through the multiply-add unit
extensions:
  persistence: true      # (T) HyperOps stay in their CEs and repeat; without it, every loop is mapped generically
  modes: true            # (T) an instruction may change at one iteration; without it, each mode takes a slot
  chaining: true         # (T) persistent HyperOps send to each other; without it, values pass through memory
  scratchpad: true       # (T) each CE has a memory; without it, values wait in operand buffers
  streams: true          # (T) memory pushes and takes sequences of words; without it, CEs load and store each
  multiplyAdd: true      # (T) the FP-CFU: A+BC, A-BC, -A+BC, -A-BC and -X/Y
  givens: true           # (T) the units that generate and apply Givens rotations
stages:
  integer: 1             # (A) integer add, logic, shift, compare, select, move; sign changes; addressing
  integerMultiply: 2     # (A) integer multiply
  integerDivide: 8       # (A) integer divide and remainder
  floatAdd: 2            # (A) floating add and subtract
  floatMultiply: 2       # (A) floating multiply
  floatDivide: 2         # (A) floating divide
  floatCompare: 2        # (A) floating compare
  floatConvert: 2        # (A) conversions to and from floating types
  squareRoot: 6          # (A) sqrt
  math: 20               # (A) the other functions of <math.h>
  multiplyAdd: 2         # (T) the FP-CFU's multiply-add
  givensGenerate: 8      # (A) Givens generation: the thesis's m1
  givensRotate: 4        # (A) Givens rotation as one unit: the thesis's m2
noc:
  hopCycles: 1           # (T) cycles from one router to the next
  fifoDepth: 4           # (A) packets in the FIFO of each output port
memory:
  banks: 8               # (A) interleaved by 32-bit word, each with one access a cycle
  latency: 2             # (A) cycles of one access, pipelined
support:
  entries: 16            # (A) HyperOp instances in the global wait-match unit; this throttles loops
  tokens: 64             # (A) values that it keeps between HyperOps; each further one costs a memory access
  matchCycles: 2         # (A) cycles in the wait-match unit, pipelined
  selectCycles: 2        # (A) cycles in the resource manager, pipelined
  bindCycles: 2          # (A) cycles in the resource binder, pipelined
  launchWidth: 5         # (T) banks of the metadata store: packets that the launcher sends a cycle
core:
  registers: 32          # (A) of the in-order core that 'fabric compare' models: integer, and as many floating
  loadCycles: 2          # (A) from a load that hits the cache until its value can be used
  takenCycles: 0         # (A) lost by a jump, or by a taken branch that was predicted
  mispredictCycles: 3    # (A) lost by a branch that its two-bit counter did not predict
  cacheBytes: 32768      # (A) of the data cache
  cacheWays: 4           # (A) lines in a set; the least recently used is replaced
  lineBytes: 64          # (A) of a line, which a miss reads from all memory banks at once
  busCycles: 2           # (A) that a miss spends on the way to the memory and back
# units:                 # custom functional units of your own
#   absdiff:
#     source: "int absdiff(int a, int b) { return a > b ? a - b : b - a; }"
#     stages: 1
#     interval: 1
