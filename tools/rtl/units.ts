import type { Cfu } from "../../fabric/isa/cfu.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import type { Design, Opcode, Unit } from "./design.ts";
import { ACCESS, hardwareOfOperation, LOOKUP, PAIRED_BIT, type Part } from "./operations.ts";

/** The wiring of a CE's functional units, the table of its opcodes, and the units that an architecture defines. */

export const OPERATION_KINDS = ["compute", "load", "store", "lookup", "update"];
const INPUT_NAMES = "abcdefghijkl";
const INCLUDE = ['`include "fabric.svh"', ""];

/** Declares `${name}_y`, with 64 bits for each of the part's outputs. `variant` is a signal of eight bits; each input has 64. */
export function instanceLines(part: Part, name: string, variant: string, inputs: readonly string[]): string[] {
  const { module, parameters, variantBits, outputs, bits } = part;
  const lanes = bits === 16 ? [0, 1] : [0];
  const instances = lanes.map((lane) => {
    const ports = [
      ...(variantBits > 0 ? [`.variant(${variant}[${variantBits - 1}:0])`] : []),
      ...Array.from({ length: part.inputs }, (_, at) =>
        inputs[at] ? `.${INPUT_NAMES[at]}(${inputs[at]}[${lane * bits}+:${bits}])` : `.${INPUT_NAMES[at]}(${bits}'b0)`,
      ),
      `.y(${name}_lane${lane})`,
    ];
    return `  ${module} ${parameters}${name}_${lane} (${ports.join(", ")});`;
  });
  const values =
    bits === 16
      ? [`32'b0, ${variant}[${PAIRED_BIT}] ? ${name}_lane1 : 16'b0, ${name}_lane0`]
      : Array.from({ length: outputs }, (_, at) => `64'(${name}_lane0[${at * bits}+:${bits}])`).reverse();
  return [
    `  logic [${outputs * bits - 1}:0] ${lanes.map((lane) => `${name}_lane${lane}`).join(", ")};`,
    ...instances,
    `  wire [${64 * outputs - 1}:0] ${name}_y = {${values.join(", ")}};`,
  ];
}

function unitLines({ name, part, stages }: Unit, number: number): string[] {
  const outputs = part.name === ACCESS ? 2 : part.outputs;
  const inputs = Array.from({ length: part.inputs }, (_, at) => `operand${at}`);
  const own =
    part.name === ACCESS
      ? [`  wire [127:0] ${name}_y = {operand1, operand0};`]
      : part.name === LOOKUP
        ? [`  wire [63:0] ${name}_y = looked_up;`]
        : instanceLines(part, name, "variant", inputs);
  return [
    ...own,
    `  logic [${64 * outputs - 1}:0] ${name}_done;`,
    `  pipeline #(.WIDTH(${64 * outputs}), .STAGES(${stages - 1})) ${name}_stages (`,
    `      .clk, .d(running && unit == UNIT_BITS'(${number}) ? ${name}_y : ${64 * outputs}'b0), .q(${name}_done));`,
    "",
  ];
}

export function unitsModule({ units, sizes }: Design): string[] {
  const finished = Array.from({ length: sizes.DEPTH }, (_, at) => {
    const done = units.flatMap(({ name, stages }) => (stages === at + 1 ? `VALUES'(${name}_done)` : []));
    return `  assign finished[${at}*VALUES+:VALUES] = ${done.join(" | ") || "'0"};`;
  });
  return [
    ...INCLUDE,
    "// The functional units of a CE. One that is m stages deep gives its results at age m, and zeros at any other time.",
    "module ce_units (",
    "    input  logic                        clk,",
    "    input  logic                        running,",
    "    input  logic [UNIT_BITS-1:0]        unit,",
    "    input  logic [7:0]                  variant,",
    "    input  logic [INPUTS*64-1:0]        operands,",
    "    input  value_t                      looked_up,",
    "    output logic [DEPTH*RESULTS*64-1:0] finished",
    ");",
    "  localparam int VALUES = RESULTS * 64;",
    "",
    ...Array.from({ length: sizes.INPUTS }, (_, at) => `  wire [63:0] operand${at} = operands[${at}*64+:64];`),
    `  wire unused_inputs = ^{looked_up, ${Array.from({ length: sizes.INPUTS }, (_, at) => `operand${at}`).join(", ")}};`,
    "",
    ...units.flatMap(unitLines),
    ...finished,
    "endmodule",
  ];
}

function slowMask({ slowUnits }: Design, { code }: Opcode): number {
  return slowUnits.includes(code.unit) ? 2 ** slowUnits.indexOf(code.unit) : 0;
}

/** A name may be a user's, and must stay inside its comment. */
function commentOf({ code }: Opcode): string {
  return `// is ${code.name.replace(/[^\w.]/g, "_")}`;
}

export function opcodeRom(design: Design): string[] {
  const { OP_BITS, RESULTS, AGE_BITS, SLOW_UNITS, INTERVAL_BITS } = design.sizes;
  const rows = design.opcodes.map((opcode) => {
    const { code, unit, variant } = opcode;
    const wide = code.results.reduce((mask, type, at) => mask | ((wordsOf(type) - 1) << at), 0);
    const fields = [
      `UNIT_BITS'(${unit})`,
      `8'd${variant}`,
      `OPERATION_${code.kind.toUpperCase()}`,
      `4'd${code.operands.length}`,
      `${RESULTS}'d${wide}`,
      `${AGE_BITS}'d${code.stages}`,
      `1'd${Number(code.direct)}`,
      `${SLOW_UNITS}'d${slowMask(design, opcode)}`,
      `${INTERVAL_BITS}'d${code.interval}`,
    ];
    return `      ${OP_BITS}'d${code.number}: operation = {${fields.join(", ")}};  ${commentOf(opcode)}`;
  });
  return [
    ...INCLUDE,
    "// What each opcode takes: the members of operation_t, in order.",
    "module opcode_rom (",
    "    input  logic [OP_BITS-1:0] op,",
    "    output operation_t         operation",
    ");",
    "  always_comb",
    "    case (op)",
    ...rows,
    "      default: operation = '0;",
    "    endcase",
    "endmodule",
  ];
}

export function slowUnitRom(design: Design): string[] {
  const rows = design.opcodes.flatMap((opcode) => {
    const unit = design.slowUnits.indexOf(opcode.code.unit);
    return unit < 0 ? [] : `      OP_BITS'(${opcode.code.number}): busy = busy_units[${unit}];  ${commentOf(opcode)}`;
  });
  return [
    ...INCLUDE,
    "// Whether an opcode's unit is still busy with an earlier instruction.",
    "module slow_unit_rom (",
    "    input  logic [OP_BITS-1:0]    op,",
    "    input  logic [SLOW_UNITS-1:0] busy_units,",
    "    output logic                  busy",
    ");",
    ...(rows.length > 0
      ? ["  always_comb", "    case (op)", ...rows, "      default: busy = 1'b0;", "    endcase"]
      : ["  wire unused_inputs = ^{op, busy_units};  // every unit takes one in each cycle", "  assign busy = 1'b0;"]),
    "endmodule",
  ];
}

/** A part for each step of the graph. Its variant is a constant, so synthesis keeps only what that step needs. */
export function customModule({ tile }: Design, module: string, { inputs, constants, steps, results }: Cfu): string[] {
  const names = [
    ...inputs.map((_, at) => INPUT_NAMES[at]),
    ...constants.map((_, at) => `constant${at}`),
    ...steps.map((_, at) => `step${at}_y`),
  ];
  const hex = (word = 0): string => (word >>> 0).toString(16).padStart(8, "0");
  return [
    "// A unit of the architecture's own, from its graph. Every value has 64 bits, and one of a narrower type lies in the low ones.",
    `module ${module} (`,
    ...inputs.map((type, at) => `    input  logic [63:0] ${names[at]},  // ${type}`),
    `    output logic [${64 * results.length - 1}:0] y`,
    ");",
    ...constants.map(({ words }, at) => `  wire [63:0] constant${at} = 64'h${hex(words[1])}_${hex(words[0])};`),
    ...steps.flatMap(({ op, operands }, at) => {
      const hardware = hardwareOfOperation(op, tile);
      if (!hardware) throw new Error(`'${op}' has no hardware`);
      const read = operands.map((value) => names[value]);
      return [
        "",
        `  wire [7:0] variant${at} = 8'd${hardware.variant};  // is ${op}`,
        ...instanceLines(hardware.part, `step${at}`, `variant${at}`, read),
      ];
    }),
    "",
    `  wire unused_bits = ^{${[...names, ...steps.map((_, at) => `variant${at}`)].join(", ")}};`,
    `  assign y = {${results
      .map((value) => names[value])
      .toReversed()
      .join(", ")}};`,
    "endmodule",
  ];
}
