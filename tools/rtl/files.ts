import { readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { packagePath } from "../../compiler/files.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import { UNTIL_STOPPED } from "../../fabric/isa/chain.ts";
import { Channel, Fill, Predicate, Send, Tap, To } from "../../fabric/isa/encoding.ts";
import { bitsFor, type Design, routingTable } from "./design.ts";
import { ALU_VERBS, CONVERTED_TYPES } from "./operations.ts";
import {
  descriptorRegisters,
  destinationFields,
  instructionRegisters,
  registerModule,
  structLines,
  tableRegisters,
} from "./tables.ts";
import { customModule, OPERATION_KINDS, opcodeRom, slowUnitRom, unitsModule } from "./units.ts";

/** The SystemVerilog of an architecture: the parts in fabric/rtl that it uses, and its parameters and wiring. */

export type Files = Map<string, string>;

/** In the order of Kind. */
export const KIND_NAMES = `instruction operand output load store stored finished mode count recount value element
  acknowledgement request descriptor pull push close`.split(/\s+/);

function enumLines(prefix: string, bits: number, members: Record<string, number>): string[] {
  const lines = Object.entries(members).map(([name, value]) => `  ${prefix}_${name.toUpperCase()} = ${bits}'d${value}`);
  return [`typedef enum logic [${bits - 1}:0] {`, lines.join(",\n"), `} ${prefix.toLowerCase()}_e;`, ""];
}

function counted(names: readonly string[]): Record<string, number> {
  return Object.fromEntries(names.map((name, at) => [name, at]));
}

function parameters({ arch, sizes, units }: Design): string[] {
  const destination = Object.entries(destinationFields(sizes)).map(([member, bits]) => ({ member, bits }));
  return [
    "// The sizes of one architecture, and the encoding of its configurations.",
    `localparam logic PERSISTENCE = 1'b${Number(arch.extensions.persistence)};`,
    `localparam logic [31:0] UNTIL_STOPPED = 32'd${UNTIL_STOPPED};`,
    ...Object.entries({ ...sizes, UNIT_BITS: bitsFor(units.length) }).map(
      ([name, value]) => `localparam int ${name} = ${value};`,
    ),
    "",
    ...enumLines("KIND", 5, counted(KIND_NAMES)),
    ...enumLines("PREDICATE", 2, {
      none: Predicate.none,
      when_false: Predicate.whenFalse,
      when_true: Predicate.whenTrue,
    }),
    ...enumLines("SEND", 2, { none: Send.none, operand: Send.operand, output: Send.output }),
    ...enumLines("FILL", 2, { ring: Fill.ring, streamed: Fill.streamed, kept: Fill.kept, preset: Fill.preset }),
    ...enumLines("TO", 3, { none: To.none, ring: To.ring, kept: To.kept, port: To.port, output: To.output }),
    ...enumLines("CHANNEL", 2, { access: Channel.access, port: Channel.port, drain: Channel.drain }),
    ...enumLines("TAP", 3, {
      none: Tap.none,
      ring: Tap.ring,
      kept: Tap.kept,
      array: Tap.array,
      port: Tap.port,
      drain: Tap.drain,
    }),
    ...enumLines("OPERATION", 3, counted(OPERATION_KINDS)),
    ...enumLines("ALU", 7, counted(ALU_VERBS)),
    ...enumLines("TYPE", 3, counted(CONVERTED_TYPES)),
    ...structLines("destination", "DESTINATION_BITS", destination),
    ...[instructionRegisters(sizes), ...tableRegisters(sizes), ...descriptorRegisters(sizes)].flatMap(
      ({ type, bitsName, fields }) => structLines(type, bitsName, fields),
    ),
  ];
}

/** One router's instance, with each of its sides wired to its peer, or to the top's ports. */
function routerLines(design: Design, router: number): string[] {
  const { routes, sizes, arch } = design;
  const { peer, sideBits, tiles } = routes.topology;
  const sides = Array.from({ length: sizes.SIDES }, (_, side) => side).reverse();
  const wired = (own: string, outer: string, bits: string): string => {
    const each = sides.map((side) => {
      const other = peer[(router << sideBits) | side];
      const [at, width] = bits ? [`*${bits}+:${bits}`, bits] : ["", "1"];
      if (other >= 0) return `${own}${other >> sideBits}[${other % (1 << sideBits)}${at}]`;
      return router >= tiles && outer && (side === 2 || side === 3)
        ? `${outer}[${2 * (router - tiles) + side - 2}${at}]`
        : `${width}'(0)`;
    });
    return `{${each.join(", ")}}`;
  };
  const instance =
    router < tiles
      ? `tile tile${router} (  // at ${tileName(arch.cols, router)}\n      .access(ROUTER_BITS'(${routes.outboundAccess[router]})),`
      : `access_router access${router - tiles} (\n     `;
  const table = `${sizes.SIDES * sizes.ROUTERS * sizes.SIDE_BITS}'h${routingTable(design, router).toString(16)}`;
  const access = router - tiles;
  return [
    `  ${instance} .clk, .rst, .number(ROUTER_BITS'(${router})), .idle(idle[${router}]),`,
    `      .routes(${table}),`,
    `      .in_valid(${wired("valid", "in_valid", "")}), .out_credit(${wired("credit", "", "")}),`,
    `      .in_packets(${wired("packets", "in_packets", "PACKET_BITS")}),`,
    `      .out_valid(valid${router}), .out_packets(packets${router}), .in_credit(credit${router}));`,
    ...(access < 0
      ? []
      : [
          `  assign {in_ready[${2 * access}+:2], out_valid[${2 * access}+:2]} = {credit${router}[3:2], valid${router}[3:2]};`,
          `  assign out_packets[${2 * access}*PACKET_BITS+:2*PACKET_BITS] = packets${router}[2*PACKET_BITS+:2*PACKET_BITS];`,
        ]),
    "",
  ];
}

function top(design: Design): string[] {
  const { routers, tiles } = design.routes.topology;
  const ends = 2 * (routers - tiles);
  const all = Array.from({ length: routers }, (_, router) => router);
  return [
    '`include "fabric.svh"',
    "",
    "// The tiles and their network. End point 2n is memory's side of access router n, and 2n + 1 that of the launcher and forwarder.",
    "// The support logic may send where `in_ready` is set, and must take every packet that comes out. Hold `rst` for one cycle or more.",
    "module fabric (",
    "    input  logic clk,",
    "    input  logic rst,",
    `    input  logic [${ends - 1}:0] in_valid,`,
    `    input  logic [${ends}*PACKET_BITS-1:0] in_packets,`,
    `    output logic [${ends - 1}:0] in_ready,`,
    `    output logic [${ends - 1}:0] out_valid,`,
    `    output logic [${ends}*PACKET_BITS-1:0] out_packets,`,
    "    output logic [ROUTERS-1:0] idle",
    ");",
    "  // What each router puts out. A side without a link leads nowhere.",
    "  /* verilator lint_off UNUSEDSIGNAL */",
    ...all.flatMap((router) => [
      `  logic [SIDES-1:0] valid${router}, credit${router};`,
      `  logic [SIDES*PACKET_BITS-1:0] packets${router};`,
    ]),
    "  /* verilator lint_on UNUSEDSIGNAL */",
    "",
    ...all.flatMap((router) => routerLines(design, router)),
    "endmodule",
  ];
}

function library(): Files {
  const folder = packagePath("fabric", "rtl");
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) => /\.svh?$/.test(path));
  return new Map(paths.map((path) => [basename(path), readFileSync(`${folder}/${path}`, "utf8")]));
}

/** The files of a module and of all that it instantiates, and the headers. */
export function filesUnder(all: Files, ...tops: string[]): Files {
  const wanted = new Set(["fabric.svh", "fabric_parameters.svh", ...tops.map((name) => `${name}.sv`)]);
  for (const file of wanted)
    for (const [, module] of all.get(file)?.matchAll(/^ +(\w+) (?:#\(|\w+ \()/gm) ?? [])
      if (all.has(`${module}.sv`)) wanted.add(`${module}.sv`);
  return new Map([...all].filter(([name]) => wanted.has(name)).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** By name. Together they need nothing else. */
export function rtlFiles(design: Design): Files {
  const { sizes, opcodes, units, custom } = design;
  const all = library();
  const add = (name: string, lines: string[]): Files => all.set(name, `${lines.join("\n")}\n`);
  add("fabric_parameters.svh", parameters(design));
  add("fabric.sv", top(design));
  add("opcode_rom.sv", opcodeRom(design));
  add("slow_unit_rom.sv", slowUnitRom(design));
  add("ce_units.sv", unitsModule(design));
  const [instructions, tables] = [[instructionRegisters(sizes)], tableRegisters(sizes)];
  add(
    "ce_instructions.sv",
    registerModule("ce_instructions", "The instructions that run once, four words to a slot.", instructions),
  );
  add(
    "ce_tables.sv",
    registerModule(
      "ce_tables",
      "The tables of a persistent pHyperOp. An address is a word's place, and then its plane.",
      tables,
    ),
  );
  add(
    "stream_descriptor.sv",
    registerModule("stream_descriptor", "The descriptor of one stream.", descriptorRegisters(sizes)),
  );
  for (const { code, unit } of opcodes) {
    const { module } = units[unit].part;
    if (code.cfu && custom.includes(code.cfu)) add(`${module}.sv`, customModule(design, module, code.cfu));
  }
  return filesUnder(all, "fabric", "stream_context");
}
