import * as encoding from "../../fabric/isa/encoding.ts";
import { PLANE_BITS, type Table } from "../../fabric/isa/records.ts";
import { bitsFor, type Sizes } from "./design.ts";

/**
 * A CE's configuration registers, wired from the one definition of the encoding. The hardware keeps only the bits of a
 * field that its architecture can need.
 */

interface Field {
  table: Table;
  name: string;
  bits: number;
  /** In the struct. Neighbours of one name are one member. */
  member: string;
}

export interface Registers {
  /** The port, the struct, and the parameters for its records and their bits. */
  port: string;
  type: string;
  countName: string;
  bitsName: string;
  count: number;
  /** The lowest first. */
  fields: Field[];
  /** The hardware has only the first `kept` of every `group` records. */
  kept: number;
  group: number;
  /** Its records are numbered from 1, and the hardware has one of zeros before them. */
  fromOne?: boolean;
}

/** These are keywords of SystemVerilog. */
const MEMBERS: Record<string, string> = { cell: "base", output: "number" };

function fieldsOf<Name extends string>(
  table: Table<Name>,
  widths: Partial<Record<Name, number>>,
  member?: string,
): Field[] {
  return Object.entries<number | undefined>(widths).map(([name, bits = 0]) => ({
    table: table as Table,
    name,
    bits: Math.min(bits, table.fields[name as Name][1]),
    member: member ?? MEMBERS[name] ?? name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`),
  }));
}

function registers(port: string, type: string, countName: string, count: number, fields: Field[]): Registers {
  const bitsName = type === "mode" ? "MODE_RECORD_BITS" : `${type.toUpperCase()}_BITS`;
  return { port, type, countName, bitsName, count, fields, kept: 1, group: 1 };
}

export function destinationFields({ TILE_BITS, SLOT_BITS }: Sizes): { to: number; tile: number; target: number } {
  return { to: 2, tile: TILE_BITS, target: Math.max(8, SLOT_BITS + 2) };
}

export function instructionRegisters(sizes: Sizes): Registers {
  const { INSTRUCTION } = encoding;
  const destinations = [0, 1, 2].flatMap((at) =>
    Object.entries(destinationFields(sizes)).map(([name, bits]) => [`${name}${at}`, bits]),
  );
  return registers("instructions", "instruction", "SLOTS", sizes.SLOTS, [
    ...fieldsOf(INSTRUCTION, { op: sizes.OP_BITS, needs: 4, predicate: 2, last: 1, awaitsStore: 1 }),
    ...fieldsOf(INSTRUCTION, Object.fromEntries(destinations), "destinations"),
  ]);
}

export function tableRegisters(sizes: Sizes): Registers[] {
  const { HEADER, WINDOW, BUFFER, MODE, EXTRA, WIDE, ROUTE, PRODUCER, RELEASE, RECEIPT, DRAIN, RESULT, ARRAY } =
    encoding;
  const { WINDOW_NUMBER_BITS: window, BUFFER_NUMBER_BITS: buffer, CELL_BITS: cell, TILE_BITS: tile } = sizes;
  const { LEAD_BITS: lead, RESULT_BITS: result, SLOTS, ROUTES } = sizes;
  const operands = Array.from({ length: sizes.OPERANDS }, (_, at) =>
    fieldsOf<string>(at < 3 ? MODE : at < 6 ? EXTRA : WIDE, { [`operand${at}`]: buffer }, "operands"),
  );
  const route = { to: 3, result, tile, cell, last: cell, lead, write: buffer, writeResult: result, writeLead: lead };
  const table = (type: string, count: keyof Sizes, fields: Field[]): Registers =>
    registers(`${type}s`, type, count, sizes[count], fields);
  const header = { depth: 7, storing: 1, stopWindow: window, stopBuffer: buffer, stopOn: 1 };
  return [
    registers("header", "header", "1", 1, fieldsOf(HEADER, header)),
    table("window", "WINDOWS", fieldsOf(WINDOW, { first: 31, length: 31, shift: lead })),
    {
      ...table("buffer", "BUFFERS", fieldsOf(BUFFER, { cell, size: cell, wide: 1, fill: 2, delay: cell })),
      fromOne: true,
    },
    registers("modes", "mode", "2*SLOTS", 2 * SLOTS, [
      ...fieldsOf(MODE, { op: sizes.OP_BITS, window }),
      ...operands.flat(),
      ...fieldsOf(EXTRA, { predicate: 2, hold: 5 }),
    ]),
    {
      ...registers("routes", "route", "2*SLOTS*ROUTES", 2 * SLOTS * ROUTES, fieldsOf(ROUTE, route)),
      kept: ROUTES,
      group: encoding.ROUTES_PER_MODE,
    },
    table("producer", "PRODUCERS", fieldsOf(PRODUCER, { tile, window, valid: 1 })),
    table("release", "RELEASES", fieldsOf(RELEASE, { window, last: cell })),
    table("receipt", "RECEIPTS", fieldsOf(RECEIPT, { buffer, window, lead })),
    table("drain", "DRAINS", fieldsOf(DRAIN, { buffer })),
    table("output", "OUTPUTS", fieldsOf(RESULT, { buffer, output: cell, from: cell })),
    table("array", "ARRAYS", fieldsOf(ARRAY, { address: 32, buffer, shift: 2, elements: cell + 2 })),
  ];
}

/** Those of one stream context. */
export function descriptorRegisters({ CELL_BITS: cell, LEAD_BITS: lead, TAPS, DIMENSIONS }: Sizes): Registers[] {
  const { STREAM, DIMENSION, TAP, WINDOW } = encoding;
  const stream = { base: 32, stride: 32, element: 4, last: cell, dimensions: 4, taps: 5 };
  const tap = { serves: 3, place: 5, window: bitsFor(TAPS + 1), cell, last: cell, lead };
  return [
    registers("stream", "stream", "1", 1, fieldsOf(STREAM, stream)),
    registers("dimensions", "dimension", "DIMENSIONS", DIMENSIONS, fieldsOf(DIMENSION, { stride: 32, last: 5 })),
    registers("taps", "tap", "TAPS", TAPS, fieldsOf(TAP, tap)),
    { ...registers("spans", "span", "TAPS", TAPS, fieldsOf(WINDOW, { first: 31, length: 31 })), fromOne: true },
  ];
}

export function structLines(
  type: string,
  bitsName: string,
  fields: readonly Pick<Field, "member" | "bits">[],
): string[] {
  const members = new Map<string, number>();
  for (const { member, bits } of fields) members.set(member, (members.get(member) ?? 0) + bits);
  return [
    "typedef struct packed {",
    ...[...members].reverse().map(([member, bits]) => `  logic ${bits > 1 ? `[${bits - 1}:0] ` : ""}${member};`),
    `} ${type}_t;`,
    `localparam int ${bitsName} = ${fields.reduce((sum, { bits }) => sum + bits, 0)};`,
    "",
  ];
}

/** Some bits of a record's register, and where a plane has them. No piece lies across two words. */
interface Piece {
  field: Field;
  plane: number;
  stride: number;
  at: number;
  from: number;
  to: number;
  bits: number;
}

function piecesOf({ fields }: Registers): Piece[] {
  const pieces: Piece[] = [];
  let offset = 0;
  for (const field of fields) {
    for (const { number: plane, stride, slices } of field.table.planes) {
      const slice = slices.find(({ name }) => name === field.name);
      const kept = slice ? Math.min(slice.bits, field.bits - slice.from) : 0;
      for (let done = 0; slice && done < kept; ) {
        const [at, from] = [slice.at + done, slice.from + done];
        const bits = Math.min(kept - done, 32 - (at % 32));
        pieces.push({ field, plane, stride, at, from, to: offset + from, bits });
        done += bits;
      }
    }
    offset += field.bits;
  }
  return pieces;
}

function addressOf({ plane, stride, at }: Piece, record: number): number {
  return (((record * stride + at) >> 5) << PLANE_BITS) | plane;
}

/** An instruction's packet names its slot, and one of the words of its record. */
function instructionWordOf(piece: Piece): number {
  return encoding.INSTRUCTION_WORDS.indexOf(addressOf(piece, 0));
}

function processLines(own: Registers, isInstruction: boolean): string[] {
  const { port, countName, bitsName, kept, group } = own;
  const record = kept === group ? "at" : `(at / ${kept} * ${group} + at % ${kept})`;
  const byWord = new Map<string, string[]>();
  for (const piece of piecesOf(own)) {
    const { field, plane, stride, at, from, to, bits } = piece;
    const word = stride < 32 ? `${record} / ${32 / stride}` : `${record} * ${stride / 32} + ${at >> 5}`;
    const address = isInstruction ? `at * 4 + ${instructionWordOf(piece)}` : `(${word}) << ${PLANE_BITS} | ${plane}`;
    const low = stride < 32 && !isInstruction ? `${record} % ${32 / stride} * ${stride} + ${at}` : at % 32;
    const line = `${port}[${own.fromOne ? "(at+1)" : "at"}*${bitsName}+${to}+:${bits}] <= data[${low}+:${bits}];  // ${field.name}, from bit ${from}`;
    byWord.set(address, [...(byWord.get(address) ?? []), `          ${line}`]);
  }
  return [
    "  always_ff @(posedge clk) begin",
    `    if (clear) ${port} <= '0;`,
    "    if (write)",
    `      for (int at = 0; at < ${countName}; at++) begin`,
    ...[...byWord].flatMap(([address, lines]) => [
      `        if (address == TARGET_BITS'(${address})) begin`,
      ...lines,
      "        end",
    ]),
    "      end",
    "  end",
    "",
  ];
}

export function registerModule(name: string, summary: string, all: Registers[]): string[] {
  const outputs = all.map(
    ({ port, countName, bitsName, fromOne }) =>
      `    output logic [${fromOne ? `(${countName}+1)` : countName}*${bitsName}-1:0] ${port}`,
  );
  return [
    '`include "fabric.svh"',
    "",
    `// ${summary}`,
    `module ${name} (`,
    "    input  logic clk,",
    "    input  logic clear,",
    "    input  logic write,",
    "    input  logic [TARGET_BITS-1:0] address,",
    "    input  word_t data,",
    outputs.join(",\n"),
    ");",
    "  wire unused_bits = ^data;  // a small architecture has no register for some",
    "",
    ...all.flatMap((own) => processLines(own, own.type === "instruction")),
    "endmodule",
  ];
}

/** By address: the bits of that word for which there are registers. */
export function keptBits(all: Registers[]): Map<number, number> {
  const masks = new Map<number, number>();
  for (const own of all) {
    for (const piece of piecesOf(own)) {
      for (let at = 0; at < own.count; at++) {
        const record = own.type === "instruction" ? 0 : Math.floor(at / own.kept) * own.group + (at % own.kept);
        const address = own.type === "instruction" ? 4 * at + instructionWordOf(piece) : addressOf(piece, record);
        const mask = (-1 >>> (32 - piece.bits)) << (record * piece.stride + piece.at);
        masks.set(address, (masks.get(address) ?? 0) | mask);
      }
    }
  }
  return masks;
}

/** The table that a word's address is in. */
export function tableAt(all: Registers[], address: number): string {
  const plane = address % (1 << PLANE_BITS);
  return (
    all.find(({ fields }) => fields.some(({ table }) => table.planes.some(({ number }) => number === plane)))?.port ??
    "indices"
  );
}
