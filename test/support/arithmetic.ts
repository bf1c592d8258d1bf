import { readdirSync, readFileSync } from "node:fs";
import { packagePath } from "../../compiler/files.ts";
import { Random } from "../../compiler/random.ts";
import { OPERATIONS } from "../../fabric/isa/operations.ts";
import { Cells, isFloat } from "../../fabric/isa/values.ts";
import { bitsIn } from "../../tools/designs/hdl/circuit.ts";
import { floatShape, hardwareFor } from "../../tools/designs/hdl/operations.ts";
import { verilogUnit } from "../../tools/designs/hdl/verilog.ts";
import { runOn } from "./hdl.ts";

/** Holds the hardware of operations to the emulator's, which is the host's arithmetic. */

export const WITH_HARDWARE = [...OPERATIONS.values()].filter(({ name }) => hardwareFor(name, ["a", "b", "c"]));

const ones = (bits) => (1n << BigInt(bits)) - 1n;

function specialWords(type) {
  const sign = 1n << BigInt(bitsIn(type) - 1);
  if (!isFloat(type)) return [0n, 1n, 2n, 31n, sign - 1n, sign, sign + 1n, 2n * sign - 1n];
  const [E, F] = floatShape(type);
  const word = (exponent, fraction) => (exponent << BigInt(F)) | fraction;
  const magnitudes = [
    0n,
    1n,
    ones(F),
    word(1n, 0n),
    word(ones(E - 1), 0n),
    word(ones(E) - 1n, ones(F)),
    word(ones(E), 0n),
    word(ones(E), 1n),
  ];
  return [...magnitudes, ...magnitudes.slice(0, -1).map((each) => each | sign)];
}

/** Runs of ones and zeros make ties and carries; exponents near each other, or near an end, make cancellation and underflow. */
function randomWord(type, random, other) {
  const any = (bits) =>
    BigInt.asUintN(
      bits,
      [0, 1, 2, 3].reduce((so) => (so << 16n) | BigInt(random.below(65536)), 0n),
    );
  const patterned = (bits) => {
    const low = ones(random.below(bits + 1));
    return random.pick([
      any(bits),
      any(bits),
      any(bits) & low,
      any(bits) | low,
      any(bits) & ~low,
      low,
      ones(bits) ^ low,
    ]);
  };
  if (!isFloat(type)) return patterned(bitsIn(type));
  const [E, F] = floatShape(type);
  const centre = random.pick([
    0n,
    ones(E - 1),
    ones(E - 1) + 31n,
    ones(E - 1) + 63n,
    ones(E),
    any(E),
    ...Array(3).fill(other >> BigInt(F)),
  ]);
  const reach = random.pick([1, 2, F + 4]);
  const exponent = BigInt.asUintN(E, centre + BigInt(random.below(2 * reach + 1) - reach));
  return (any(1) << BigInt(E + F)) | (exponent << BigInt(F)) | patterned(F);
}

/** Each with the result last. Operands that fault are left out. */
export function casesFor({ name, operands, result, evaluate }, count) {
  const random = new Random(1, name);
  const special = operands
    .slice(0, 2)
    .reduce((all, type) => all.flatMap((start) => specialWords(type).map((word) => [...start, word])), [[]]);
  const cells = new Cells(4);
  return [...special, ...Array(count).fill([])].flatMap((start) => {
    const words = [...start];
    for (const type of operands.slice(start.length)) words.push(randomWord(type, random, words[0] ?? 0n));
    for (const [at, word] of words.entries()) cells.setI64(at + 1, word);
    try {
      evaluate(cells, 0, 1, 2, 3);
    } catch {
      return [];
    }
    return [[...words, BigInt.asUintN(bitsIn(result), cells.u64(0))]];
  });
}

const BENCHES = {
  verilog: {
    extension: "sv",
    command: "iverilog -g2012 -s bench -o bench.vvp *.sv && vvp -n bench.vvp",
    text: (units) => `module bench;
      ${units
        .map(
          ({ name, operands, result, count }, id) => `
        ${operands.map((type, at) => `logic [${bitsIn(type) - 1}:0] x${id}_${at};`).join("")} logic [${bitsIn(result) - 1}:0] y${id};
        logic [63:0] words${id}[0:${count * operands.length - 1}];
        ${verilogUnit(
          name,
          operands.map((_, at) => `x${id}_${at}`),
          `y${id}`,
          bitsIn(result),
        ).join("\n")}
        initial begin
          $readmemh("${id}.hex", words${id});
          for (int k = 0; k < ${count}; k++) begin
            ${operands.map((_, at) => `x${id}_${at} = words${id}[k * ${operands.length} + ${at}];`).join("")}
            #1 $display("${id} %h", y${id});
          end
        end`,
        )
        .join("")}
      endmodule`,
  },
  vhdl: {
    extension: "vhd",
    command: "ghdl -c --std=08 *.vhd -r bench",
    text: (
      units,
    ) => `library ieee; use ieee.std_logic_1164.all, ieee.numeric_std.all, std.textio.all, work.array_arithmetic.all;
      entity bench is end; architecture test of bench is begin
      ${units
        .map(
          ({ name, operands, result, count }, id) => `process
          file words : text open read_mode is "${id}.hex";
          variable row : line; variable word : std_logic_vector(63 downto 0); variable y : std_logic_vector(${bitsIn(result) - 1} downto 0);
          ${operands.map((type, at) => `variable x${at} : std_logic_vector(${bitsIn(type) - 1} downto 0);`).join("")}
        begin
          for k in 1 to ${count} loop
            ${operands.map((_, at) => `readline(words, row); hread(row, word); x${at} := word(x${at}'range);`).join("")}
            y := ${hardwareFor(name, ["x0", "x1", "x2"]).vhdl};
            deallocate(row); write(row, "${id} " & to_hstring(y)); writeline(output, row);
          end loop;
          wait;
        end process;`,
        )
        .join("\n")}
      end;`,
  },
};

/** The cases that the hardware gets wrong, as text, and how many it was given. */
export function wrongResults(language, operations, count) {
  const { extension, command, text } = BENCHES[language];
  const folder = packagePath("fabric", "rtl");
  const parts = readdirSync(folder).filter((file) => /^(fp|array)_/.test(file) && file.endsWith(extension));
  const cases = operations.map((operation) => casesFor(operation, count));
  const files = [
    ...parts.map((file) => [file, readFileSync(`${folder}/${file}`, "utf8")]),
    [`bench.${extension}`, text(operations.map((operation, id) => ({ ...operation, count: cases[id].length })))],
    ...cases.map((own, id) => [
      `${id}.hex`,
      own.flatMap((words) => words.slice(0, -1).map((word) => `${word.toString(16).padStart(16, "0")}\n`)).join(""),
    ]),
  ];
  const lines = runOn(files, command).output.trim().split("\n");
  const got = operations.map(() => []);
  const wrong = [];
  for (const line of lines) {
    const [, id, word] = /^(\d+) ([\da-f]+)$/i.exec(line) ?? [];
    if (id) got[id].push(BigInt(`0x${word}`));
    else wrong.push(line);
  }
  for (const [id, { name, result }] of operations.entries()) {
    const [E, F] = floatShape(result);
    const isNan = (word) => isFloat(result) && word !== undefined && (word & ones(E + F)) > ones(E) << BigInt(F);
    for (const [at, words] of cases[id].entries()) {
      const [own, wanted] = [got[id][at], words.at(-1)];
      if (own !== wanted && !(isNan(own) && isNan(wanted)))
        wrong.push(`${name} ${words.map((word) => word.toString(16))} gives ${own?.toString(16)}`);
    }
  }
  return { wrong, cases: cases.reduce((sum, { length }) => sum + length, 0) };
}
