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

/** A circuit in VHDL-2008. Signals begin at zero, so that the standard packages never see an unknown bit. */

const LIBRARIES = ["library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;"];
const ZEROS = "(others => '0')";

function literal(word: bigint, bits: number): string {
  return `${bits % 4 === 0 ? "" : bits}x"${hex(word, bits)}"`;
}

function vector(bits: number): string {
  return `std_logic_vector(${bits - 1} downto 0)`;
}

function signal({ name, format }: Wire, first = ZEROS): string {
  return `signal ${name} : ${vector(bitsIn(format))} := ${first};`;
}

function portList(inputs: readonly Wire[], outputs: readonly (Wire & { valid?: string })[], busy: string): string[] {
  const ports = [
    "clk, rst : in std_logic",
    ...inputs.map(({ name, format }) => `${name} : in ${vector(bitsIn(format))} := ${ZEROS}`),
    ...outputs.flatMap(({ name, format, valid }) => [
      `${name} : out ${vector(bitsIn(format))} := ${ZEROS}`,
      ...(valid ? [`${valid} : out std_logic`] : []),
    ]),
    `busy : out ${busy}`,
    "working : out std_logic);",
  ];
  return ["  port (", ...listed(ports, ";", 4)];
}

function delayLine(name: string, bits: number, steps: number | string, d: string, q: string, isFlag = false): string {
  const ports = isFlag ? `d(0) => ${d}, q(0) => ${q}` : `d => ${d}, q => ${q}`;
  return `${name} : entity work.array_delay generic map (${bits}, ${steps}${isFlag ? ", true" : ""}) port map (clk => clk, rst => rst, ${ports});`;
}

function multiplexerText({ name, format, choices }: Multiplexer): string {
  const textOf = ({ from, negated: isNegated, bit }: Choice): string => {
    const value =
      typeof from === "bigint"
        ? literal(from, bitsIn(format))
        : (isNegated
            ? negated(from.name, format)
            : resized(from.name, bitsIn(from.format), bitsIn(format), ELEMENTS[from.format].signed)
          ).vhdl;
    return bit === undefined ? value : `${value} when control(${bit})`;
  };
  return `${name} <= ${choices.map(textOf).join(choices.length > 3 ? " else\n      " : " else ")};`;
}

function cellText(kind: CellKind, { title }: Circuit): string[] {
  const { name, functions, controlBits, inputs, counters, units, sends, outlets, pipelines } = kind;
  const signals = [
    `signal control : ${vector(controlBits)} := ${ZEROS};`,
    ...wiresIn(kind).map((wire) => signal(wire)),
    ...pipelines.map(({ more }) => `signal ending_${more} : std_logic;`),
  ];
  const body = [
    "control_unit : entity work.array_control",
    `  generic map (${controlBits}, STEP_BITS, ROWS, LOOPS, TIMES, WORDS) port map (clk, rst, control);`,
    ...counters.map((counter) => `${counter.name} <= control(${counter.offset + 31} downto ${counter.offset});`),
    ...units.flatMap((unit) => [
      "",
      `-- Line ${unit.line}: ${unit.op}`,
      ...unit.operands.map(multiplexerText),
      `${unit.name} <= ${
        hardwareFor(
          unit.op,
          unit.operands.map((each) => each.name),
        )?.vhdl
      };`,
    ]),
    "",
    ...sends.map(multiplexerText),
    ...outlets.flatMap(({ name: port, format, picked, valid, delay, bit }) => [
      multiplexerText(picked),
      delayLine(`hold_${port}`, bitsIn(format), delay, picked.name, port),
      delayLine(`hold_${valid}`, 1, delay, `control(${bit})`, valid, true),
    ]),
    ...pipelines.map(({ bit, more }) =>
      delayLine(`pipeline_${more}`, 1, more, `control(${bit})`, `ending_${more}`, true),
    ),
    "busy <= control(0);",
    `working <= ${["control(0)", ...pipelines.map(({ more }) => `ending_${more}`)].join(" or ")};`,
  ];
  return [
    `-- ${safeComment(`A cell of ${title}`)}`,
    `-- In a step it does one of: ${functions.join("; ")}`,
    ...LIBRARIES,
    "use work.array_arithmetic.all;",
    "",
    `entity ${name} is`,
    "  generic (STEP_BITS, ROWS, LOOPS : positive; TIMES : integer_vector; WORDS : std_logic_vector);",
    ...portList(inputs, [...sends, ...outlets], "std_logic"),
    "end entity;",
    "",
    `architecture rtl of ${name} is`,
    ...indented(signals),
    "begin",
    ...indented(body),
    "end architecture;",
  ];
}

function instanceText({ name, kind, program, connections }: Instance, at: number): string[] {
  const { rows, loops, stepBits } = program;
  const table = (rowText: (row: (typeof rows)[number]) => string[], joint: string): string =>
    rows.map((row) => rowText(row).join(`${joint} `)).join(`${joint}\n                `);
  const wires = [...kind.inputs.map((wire) => wire.name), ...portsOf(kind)].flatMap((port) =>
    connections.has(port) ? `${port} => ${connections.get(port)}` : [],
  );
  return [
    "",
    `cell_${name} : entity work.${kind.name}`,
    "  generic map (",
    `    STEP_BITS => ${stepBits}, ROWS => ${rows.length}, LOOPS => ${loops},`,
    `    TIMES => (${table(({ times }) => times.map(String), ",")}),`,
    `    WORDS =>  ${table(({ words }) => words.map((each) => literal(each, kind.controlBits)), " &")})`,
    "  port map (",
    ...listed([...wires, `clk => clk, rst => rst, busy => busy(${at}), working => at_work(${at}));`], ",", 4),
  ];
}

function arrayText({ name, title, instances, bundles, scalars, inputs, outputs }: Circuit): string[] {
  const declarations = [
    ...bundles.map(
      ({ delayName, delay, remark }) => `constant ${delayName} : natural := ${delay};  -- link ${safeComment(remark)}`,
    ),
    "",
    ...bundles.flatMap(({ format, wires }) => wires.map(({ from, to }) => signal({ name: `${from}, ${to}`, format }))),
    `signal at_work : ${vector(instances.length)};`,
  ];
  const body = [
    "working <= or at_work;",
    ...bundles.flatMap(({ delayName, format, wires }) =>
      wires.map((wire) => delayLine(wire.name, bitsIn(format), delayName, wire.from, wire.to)),
    ),
    ...instances.flatMap(instanceText),
  ];
  return [
    `-- ${safeComment(`The systolic array of ${title}`)}`,
    "-- Step 0 is the first clock cycle after the reset. The testbench shows which word each port has at each step.",
    ...LIBRARIES.slice(0, 2),
    "",
    `entity ${name}_array is`,
    ...portList([...scalars, ...inputs], outputs, vector(instances.length)),
    "end entity;",
    "",
    `architecture netlist of ${name}_array is`,
    ...indented(declarations),
    "begin",
    ...indented(body),
    "end architecture;",
  ];
}

function testbenchText(circuit: Circuit): string[] {
  const { name, title, instances, scalars, inputs, outputs, steps, transfers } = circuit;
  const timeline = transfers.flatMap(({ step, port, valid, word, label }, at) => {
    const value = literal(word, bitsIn(port.format));
    const line = valid
      ? `check("${label}", ${valid}, ${port.name}, ${value}, ${isFloat(port.format) ? floatShape(port.format)[0] : 0});`
      : `${port.name} <= ${value};  -- word ${label}`;
    return transfers[at - 1]?.step === step ? [line] : [`go_to(${step});`, line];
  });
  const signals = [
    `constant STEPS : natural := ${steps};`,
    `constant EXPECTED : natural := ${transfers.filter(({ valid }) => valid).length};`,
    "signal clk : std_logic := '0';",
    "signal rst : std_logic := '1';",
    "signal working : std_logic;",
    `signal busy : ${vector(instances.length)};`,
    ...scalars.map((scalar) => signal(scalar, literal(scalar.word, bitsIn(scalar.format)))),
    ...inputs.map((wire) => signal(wire)),
    ...outputs.map((output) => `${signal(output)}  signal ${output.valid} : std_logic;`),
  ];
  const helpers = [
    "variable step, first, last : integer := -1;",
    "variable results, errors : natural := 0;",
    `variable activity : integer_vector(0 to STEPS + ${MARGIN}) := (others => 0);`,
    "variable summary : line;",
    "",
    "-- Ends steps until the given one has begun. A port that is not fed holds a word that no cell should take.",
    "procedure go_to(wanted : natural) is",
    "begin",
    "  while step < wanted loop",
    "    wait for 1 ns;",
    "    if step >= 0 then",
    "      for each in busy'range loop",
    "        if busy(each) /= '0' then activity(step) := activity(step) + 1; end if;",
    "      end loop;",
    "      if working /= '0' and first < 0 then first := step; end if;",
    "      if working /= '0' then last := step; end if;",
    ...outputs.map(({ valid }) => `      if ${valid} /= '0' then results := results + 1; end if;`),
    "    end if;",
    "    clk <= '1';",
    "    wait for 1 ns;",
    "    clk <= '0';",
    "    rst <= '0';",
    "    step := step + 1;",
    ...inputs.map((wire) => `    ${wire.name} <= ${literal(junkFor(wire), bitsIn(wire.format))};`),
    "  end loop;",
    "end procedure;",
    "",
    "function is_nan(word : std_logic_vector; exponent_bits : natural) return boolean is",
    "  alias bits : std_logic_vector(0 to word'length - 1) is word;",
    "begin",
    "  return exponent_bits > 0 and (and bits(1 to exponent_bits)) = '1' and (or bits(exponent_bits + 1 to bits'right)) = '1';",
    "end function;",
    "",
    "-- Bit for bit, but any NaN equals any NaN. An integer has no bits of exponent.",
    "procedure check(name : string; valid : std_logic; got, wanted : std_logic_vector; exponent_bits : natural) is",
    "begin",
    "  if valid /= '1' or (got /= wanted and not (is_nan(got, exponent_bits) and is_nan(wanted, exponent_bits))) then",
    "    errors := errors + 1;",
    '    write(summary, "step " & to_string(step) & ": " & name & " is " & to_hstring(got) & " with valid = " & to_string(valid)',
    '                   & ", and should be " & to_hstring(wanted));',
    "    writeline(output, summary);",
    "  end if;",
    "end procedure;",
  ];
  const ending = [
    `go_to(STEPS + ${MARGIN});`,
    `write(summary, string'("busy:"));`,
    "for each in 0 to last loop",
    '  write(summary, " " & to_string(activity(each)));',
    "end loop;",
    "writeline(output, summary);",
    "assert errors = 0 and results = EXPECTED and last - first + 1 = STEPS",
    '  report "FAIL: " & to_string(errors) & " wrong; " & to_string(results) & " results of " & to_string(EXPECTED)',
    '         & ", in " & to_string(last - first + 1) & " steps of " & to_string(STEPS) severity failure;',
    `write(summary, "PASS: " & to_string(results) & " results in " & to_string(last - first + 1) & " steps on ${instances.length} cells");`,
    "writeline(output, summary);",
    "wait;",
  ];
  return [
    `-- ${safeComment(`The testbench of ${title}`)}`,
    ...LIBRARIES.slice(0, 2),
    "use std.textio.all;",
    "",
    `entity ${name}_testbench is`,
    "end entity;",
    "",
    `architecture test of ${name}_testbench is`,
    ...indented(signals),
    "begin",
    `  dut : entity work.${name}_array port map (`,
    ...listed(
      arrayPortsOf(circuit).map((port) => `${port} => ${port}`),
      ",",
      4,
    ),
    "  );",
    "",
    "  process",
    ...indented(helpers, 4),
    "  begin",
    ...indented([...timeline, ...ending], 4),
    "  end process;",
    "end architecture;",
  ];
}

export const VHDL: Language = {
  extension: "vhd",
  cellText,
  arrayText,
  testbenchText,
  partsIn: () => ["array_arithmetic.vhd", "array_control.vhd", "array_delay.vhd"],
  command: (name) => `ghdl -c --std=08 *.vhd -r ${name}_testbench`,
};
