import { ELEMENTS, isFloat } from "../../../fabric/isa/values.ts";
import {
  bitsIn,
  type CellKind,
  type Choice,
  type Circuit,
  type Instance,
  type Multiplexer,
  type Wire,
} from "./circuit.ts";
import { safeComment } from "./names.ts";
import { floatShape, hardwareFor, negated, resized } from "./operations.ts";
import { arrayPortsOf, hex, indented, junkFor, type Language, listed, MARGIN, portsOf, wiresIn } from "./text.ts";

/** A circuit in the SystemVerilog that Icarus, Verilator and Yosys all read. */

function literal(word: bigint, bits: number): string {
  return `${bits}'h${hex(word, bits)}`;
}

function declared({ name, format }: Wire): string {
  return `logic [${bitsIn(format) - 1}:0] ${name}`;
}

function named(values: Iterable<readonly [string, string | number]>): string {
  return [...values].map(([name, value]) => `.${name}(${value})`).join(", ");
}

function delayLine(name: string, bits: number, steps: number | string, d: string, q: string, isFlag = false): string {
  return `array_delay #(.WIDTH(${bits}), .STEPS(${steps})${isFlag ? ", .FLAGS(1)" : ""}) ${name} (.clk(clk), .rst(rst), .d(${d}), .q(${q}));`;
}

function multiplexerText({ name, format, choices }: Multiplexer): string {
  const textOf = ({ from, negated: isNegated, bit }: Choice): string => {
    const value =
      typeof from === "bigint"
        ? literal(from, bitsIn(format))
        : (isNegated
            ? negated(from.name, format)
            : resized(from.name, bitsIn(from.format), bitsIn(format), ELEMENTS[from.format].signed)
          ).verilog;
    return bit === undefined ? value : `control[${bit}] ? ${value}`;
  };
  return `assign ${name} = ${choices.map(textOf).join(choices.length > 3 ? "\n      : " : " : ")};`;
}

/** Drives `name`, of `bits`, which is declared already. */
export function verilogUnit(op: string, operands: readonly string[], name: string, bits: number): string[] {
  const { verilog = "" } = hardwareFor(op, operands) ?? {};
  if (typeof verilog === "string") return [`assign ${name} = ${verilog};`];
  const { module, parameters, inputs, result } = verilog;
  const instance = (outputs: string): string =>
    `${module} #(${named(Object.entries(parameters))}) unit_${name} (${named(inputs.map((input, at) => ["ab"[at], input]))}, ${outputs});`;
  if (result) {
    const [equal, less] = [`equal_${name}`, `less_${name}`];
    return [
      `logic ${equal}, ${less};`,
      instance(`.equal(${equal}), .less(${less})`),
      `assign ${name} = ${result(equal, less)};`,
    ];
  }
  if (module !== "fp_to_int" || parameters.N === bits) return [instance(`.y(${name})`)];
  return [`logic [${parameters.N - bits - 1}:0] unused_${name};`, instance(`.y({unused_${name}, ${name}})`)];
}

function cellText(kind: CellKind, { title }: Circuit): string[] {
  const { name, functions, controlBits, inputs, counters, units, sends, outlets, pipelines } = kind;
  const ports = [
    ...["clk", "rst"].map((each) => `input  logic ${each}`),
    ...inputs.map((wire) => `input  ${declared(wire)}`),
    ...sends.map((wire) => `output ${declared(wire)}`),
    ...outlets.flatMap((outlet) => [`output ${declared(outlet)}`, `output logic ${outlet.valid}`]),
    ...["busy", "working"].map((each) => `output logic ${each}`),
  ];
  const parameters = [
    ...["STEP_BITS", "ROWS", "LOOPS"].map((each) => `parameter int ${each} = 1`),
    "parameter logic [ROWS*(1+2*LOOPS)*32-1:0] TIMES = 0",
    `parameter logic [ROWS*(1+LOOPS)*${controlBits}-1:0] WORDS = 0`,
  ];
  const table = named(["STEP_BITS", "ROWS", "LOOPS", "TIMES", "WORDS"].map((each) => [each, each]));
  const body = [
    `logic [${controlBits - 1}:0] control;`,
    `array_control #(.WIDTH(${controlBits}), ${table})`,
    "    control_unit (.clk(clk), .rst(rst), .word(control));",
    ...wiresIn(kind).map((wire) => `${declared(wire)};`),
    ...counters.map((counter) => `assign ${counter.name} = control[${counter.offset}+:32];`),
    ...units.flatMap((unit) => [
      "",
      `// Line ${unit.line}: ${unit.op}`,
      ...unit.operands.map(multiplexerText),
      ...verilogUnit(
        unit.op,
        unit.operands.map((each) => each.name),
        unit.name,
        bitsIn(unit.format),
      ),
    ]),
    "",
    ...sends.map(multiplexerText),
    ...outlets.flatMap(({ name: port, format, picked, valid, delay, bit }) => [
      multiplexerText(picked),
      delayLine(`hold_${port}`, bitsIn(format), delay, picked.name, port),
      delayLine(`hold_${valid}`, 1, delay, `control[${bit}]`, valid, true),
    ]),
    ...pipelines.flatMap(({ bit, more }) => [
      `logic ending_${more};`,
      delayLine(`pipeline_${more}`, 1, more, `control[${bit}]`, `ending_${more}`, true),
    ]),
    "assign busy = control[0];",
    `assign working = ${["busy", ...pipelines.map(({ more }) => `ending_${more}`)].join(" || ")};`,
  ];
  return [
    `// ${safeComment(`A cell of ${title}`)}`,
    `// In a step it does one of: ${functions.join("; ")}`,
    `module ${name} #(`,
    ...listed(parameters, ",", 4),
    ") (",
    ...listed(ports, ",", 4),
    ");",
    ...indented(body),
    "endmodule",
  ];
}

function instanceText({ name, kind, program, connections }: Instance, at: number): string[] {
  const { rows, loops, stepBits } = program;
  const table = (rowText: (row: (typeof rows)[number]) => string[]): string =>
    `{${rows.map((row) => rowText(row).join(", ")).join(",\n              ")}}`;
  const wires = [
    ...kind.inputs.map((wire) => `.${wire.name}(${connections.get(wire.name) ?? literal(0n, bitsIn(wire.format))})`),
    ...portsOf(kind).map((port) => `.${port}(${connections.get(port) ?? ""})`),
  ];
  return [
    "",
    `${kind.name} #(`,
    `    .STEP_BITS(${stepBits}), .ROWS(${rows.length}), .LOOPS(${loops}),`,
    `    .TIMES(${table(({ times }) => times.map((each) => `32'd${each}`))}),`,
    `    .WORDS(${table(({ words }) => words.map((each) => literal(each, kind.controlBits)))})`,
    `) cell_${name} (`,
    ...listed([`.clk(clk), .rst(rst), .busy(busy[${at}]), .working(at_work[${at}])`, ...wires], ",", 4),
    ");",
  ];
}

function arrayText({ name, title, instances, bundles, scalars, inputs, outputs }: Circuit): string[] {
  const ports = [
    ...["clk", "rst"].map((each) => `input  logic ${each}`),
    ...[...scalars, ...inputs].map((wire) => `input  ${declared(wire)}`),
    ...outputs.flatMap((output) => [`output ${declared(output)}`, `output logic ${output.valid}`]),
    `output logic [${instances.length - 1}:0] busy`,
    "output logic working",
  ];
  const body = [
    ...bundles.map(
      ({ delayName, delay, remark }) => `localparam int ${delayName} = ${delay};  // link ${safeComment(remark)}`,
    ),
    "",
    ...bundles.flatMap(({ delayName, format, wires }) =>
      wires.flatMap((wire) => [
        `${declared({ name: wire.from, format })}, ${wire.to};`,
        delayLine(wire.name, bitsIn(format), delayName, wire.from, wire.to),
      ]),
    ),
    "",
    `logic [${instances.length - 1}:0] at_work;`,
    "assign working = |at_work;",
    ...instances.flatMap(instanceText),
  ];
  return [
    `// ${safeComment(`The systolic array of ${title}`)}`,
    "// Step 0 is the first clock cycle after the reset. The testbench shows which word each port has at each step.",
    `module ${name}_array (`,
    ...listed(ports, ",", 4),
    ");",
    ...indented(body),
    "endmodule",
  ];
}

function testbenchText(circuit: Circuit): string[] {
  const { name, title, instances, scalars, inputs, outputs, steps, transfers } = circuit;
  const timeline = transfers.flatMap(({ step, port, valid, word, label }, at) => {
    const [bits, value] = [bitsIn(port.format), literal(word, bitsIn(port.format))];
    const infinity = isFloat(port.format)
      ? ((1n << BigInt(floatShape(port.format)[0])) - 1n) << BigInt(floatShape(port.format)[1])
      : 0n;
    const line = valid
      ? `check("${label}", ${valid}, 64'(${port.name}), 64'h${hex(word, bits)}, ${bits}, 64'h${hex(infinity, 1)});`
      : `${port.name} = ${value};  // word ${label}`;
    return transfers[at - 1]?.step === step ? [line] : [`go_to(${step});`, line];
  });
  const body = [
    `localparam int STEPS = ${steps}, RESULTS = ${transfers.filter(({ valid }) => valid).length}, CELLS = ${instances.length};`,
    "logic clk = 0, rst = 1, working;",
    "logic [CELLS-1:0] busy;",
    ...scalars.map((scalar) => `${declared(scalar)} = ${literal(scalar.word, bitsIn(scalar.format))};`),
    ...inputs.map((wire) => `${declared(wire)};`),
    ...outputs.map((output) => `${declared(output)};  logic ${output.valid};`),
    `${name}_array dut (`,
    ...listed(
      arrayPortsOf(circuit).map((port) => `.${port}(${port})`),
      ",",
      4,
    ),
    ");",
    "",
    "int step = -1, first = -1, last = -1, results = 0, errors = 0;",
    `int activity[STEPS+${MARGIN}];`,
    "",
    "// Ends steps until the given one has begun. A port that is not fed holds a word that no cell should take.",
    "task automatic go_to(input int wanted);",
    "  while (step < wanted) begin",
    "    #1;",
    "    if (step >= 0) begin",
    "      for (int each = 0; each < CELLS; each++) if (busy[each] !== 1'b0) activity[step] += 1;",
    "      if (working !== 1'b0 && first < 0) first = step;",
    "      if (working !== 1'b0) last = step;",
    ...outputs.map(({ valid }) => `      if (${valid} !== 1'b0) results++;`),
    "    end",
    "    clk = 1;",
    "    #1;",
    "    clk = 0;",
    "    rst = 0;",
    "    step++;",
    ...inputs.map((wire) => `    ${wire.name} = ${literal(junkFor(wire), bitsIn(wire.format))};`),
    "  end",
    "endtask",
    "",
    "// Bit for bit, but any NaN equals any NaN. An integer has no infinity.",
    "task automatic check(input string label, input logic valid, input logic [63:0] got, wanted, input int bits, input logic [63:0] infinity);",
    "  logic [63:0] magnitude;",
    "  magnitude = (64'd1 << (bits - 1)) - 1;",
    "  if (valid !== 1'b1 || (got === wanted || (infinity != 0 && (got & magnitude) > infinity && (wanted & magnitude) > infinity)) !== 1'b1) begin",
    "    errors++;",
    '    $display("step %0d: %s is %0h with valid = %b, and should be %0h", step, label, got, valid, wanted);',
    "  end",
    "endtask",
    "",
    "initial begin",
    ...indented(timeline),
    `  go_to(STEPS + ${MARGIN});`,
    '  $write("busy:");',
    '  for (int each = 0; each <= last; each++) $write(" %0d", activity[each]);',
    "  $display;",
    "  if (errors != 0 || results != RESULTS || last - first + 1 != STEPS)",
    '    $fatal(1, "FAIL: %0d wrong; %0d results of %0d, in %0d steps of %0d", errors, results, RESULTS, last - first + 1, STEPS);',
    '  else $display("PASS: %0d results in %0d steps on %0d cells", results, last - first + 1, CELLS);',
    "  $finish;",
    "end",
  ];
  return [
    `// ${safeComment(`The testbench of ${title}`)}`,
    `module ${name}_testbench;`,
    ...indented(body),
    "endmodule",
  ];
}

/** The modules of fabric/rtl that some text needs, and those that they need. */
function partsIn(text: string, read: (file: string) => string): string[] {
  const parts = new Set<string>();
  const add = (own: string): void => {
    for (const [, module] of own.matchAll(/^ *(fp_\w+|array_delay|array_control) #\(/gm)) parts.add(`${module}.sv`);
  };
  add(text);
  for (const part of parts) add(read(part));
  return [...parts];
}

export const VERILOG: Language = {
  extension: "sv",
  cellText,
  arrayText,
  testbenchText,
  partsIn,
  command: (name) => `iverilog -g2012 -s ${name}_testbench -o ${name}.vvp *.sv && vvp -n ${name}.vvp`,
};
