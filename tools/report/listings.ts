import { locate, plural } from "../../compiler/diagnostic.ts";
import { objectsOf } from "../../compiler/emit/check.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import { type Exit, feedsOf, type HyperOp, PREDICATE_PORT, type SlotInstruction } from "../../fabric/isa/program.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { chainLines } from "./chain-listing.ts";
import { aligned, plain } from "./text.ts";
import { drawTileMap } from "./tile-map.ts";

/** An image as text: what `fabric compile --emit dfg`, `hyperops` and `mapping` print. */

function sourceOf(image: Image, origin: number): string {
  const place = placeOfOrigin(image, origin);
  return `${place.file.name}:${locate(place).line}`;
}

function traceOf(image: Image, { origin }: { origin: number }): string {
  return `; ${sourceOf(image, origin)} ${image.origins[origin].name ?? ""}`;
}

function titleOf(image: Image, { parts, chain, origin, fetched }: HyperOp, index: number): string {
  const slots = chain ? chain.parts.map((part) => part.slots) : parts;
  const size = `${plural(slots.flat().length, "instruction")} in ${plural(slots.length, "pHyperOp")}`;
  const subarrays = new Set(chain?.parts.map(({ subarray }) => subarray)).size;
  const kind = chain ? `a chain of ${plural(subarrays, "persistent HyperOp")}, ` : "";
  return `HyperOp ${index} (${sourceOf(image, origin)}): ${kind}${size}${fetched ? ", fetched from memory" : ""}`;
}

/** A chain has no other form to show than its slots. */
function bodyOf(image: Image, hyperOp: HyperOp, rows: string[][]): string[] {
  const { chain } = hyperOp;
  const lines = chain
    ? chainLines(chain, hyperOp.inputs, objectsOf(image), (mode) => traceOf(image, mode))
    : aligned(rows, "left");
  return [...lines, ...exitLines(hyperOp)];
}

function exitText({ target, step, tokens }: Exit): string {
  const assignments = tokens.map(({ token, source }) => {
    if (source.from === "constant")
      return `t${token} = 0x${source.words
        .map((word) => (word >>> 0).toString(16).padStart(8, "0"))
        .reverse()
        .join("")
        .replace(/^0+(?=.)/, "")}`;
    return `t${token} = ${source.from === "token" ? `t${source.token}` : `out${source.output}`}`;
  });
  const tag = { same: "", iteration: " in the next iteration", loop: " under a new tag" }[step];
  return `${target === null ? "end" : `HyperOp ${target}${tag}`}${tokens.length > 0 ? `: ${assignments.join(", ")}` : ""}`;
}

function exitLines({ exits, selector }: HyperOp): string[] {
  return exits.map(
    (exit, index) => `  ${selector === undefined ? "then" : `if out${selector} is ${index}:`} ${exitText(exit)}`,
  );
}

/** An instruction with its operands. `sender` names the instruction that feeds a port. */
function instructionText(
  isa: InstructionSet,
  { inputs }: HyperOp,
  instruction: SlotInstruction,
  sender: (port: number) => string,
): string {
  const { operands } = isa.of(instruction.op);
  const pieces = feedsOf(instruction).map(([port, feed]) => {
    const type = operands[port] ?? "i32";
    let text = sender(port);
    if (feed.from === "constant") text = formatScalar(type, fromWords(type, feed.words));
    if (feed.from === "input")
      text = `t${inputs[feed.input].token}${inputs[feed.input].name ? `.${inputs[feed.input].name}` : ""}`;
    if (port === PREDICATE_PORT) return ` ${instruction.predicate?.when ? "if" : "unless"} ${text}`;
    return port < operands.length ? `${port > 0 ? "," : ""} ${text}` : ` after ${text}`;
  });
  return instruction.op + pieces.join("");
}

function listing(image: Image, body: (hyperOp: HyperOp) => string[]): string {
  const { start, hyperOps } = image.program;
  const sections = hyperOps.flatMap((hyperOp, index) => ["", titleOf(image, hyperOp, index), ...body(hyperOp)]);
  return `${[`start with ${exitText(start)}`, ...sections].map(plain).join("\n")}\n`;
}

/** Each instruction after those that it waits for: data edges as operands, ordering edges after `after`. */
export function printDataflow(image: Image): string {
  const isa = new InstructionSet(image.architecture, image.program.cfus);
  return listing(image, (hyperOp) => {
    const { parts } = hyperOp;
    const senders = new Map(parts.flat().map((instruction) => [instruction, new Map<number, number>()]));
    const isReady = (each: SlotInstruction): boolean =>
      senders.get(each)?.size === feedsOf(each).filter(([, { from }]) => from === "instruction").length;
    const order = parts.flat().filter(isReady);
    const rows: string[][] = [];
    for (const [index, instruction] of order.entries()) {
      const text = instructionText(isa, hyperOp, instruction, (port) => `n${senders.get(instruction)?.get(port)}`);
      const outputs = instruction.destinations.flatMap((to) => (to.to === "output" ? ` -> out${to.output}` : []));
      rows.push([`  n${index} = ${text}${outputs.join("")}`, traceOf(image, instruction)]);
      for (const to of instruction.destinations.filter((each) => each.to === "slot")) {
        senders.get(parts[to.part][to.slot])?.set(to.port, index);
        if (isReady(parts[to.part][to.slot])) order.push(parts[to.part][to.slot]);
      }
    }
    return bodyOf(image, hyperOp, rows);
  });
}

/** The slots as a CE holds them: each instruction names its destinations, as part.slot.port. */
export function printHyperOps(image: Image): string {
  const isa = new InstructionSet(image.architecture, image.program.cfus);
  return listing(image, (hyperOp) => {
    const rows = hyperOp.parts.flatMap((slots, part) =>
      slots.map((instruction, slot) => {
        const destinations = instruction.destinations.map((to) =>
          to.to === "slot" ? `${to.part}.${to.slot}.${to.port}` : `out${to.output}`,
        );
        const sends = destinations.length > 0 ? `-> ${destinations.join(" ")}` : "";
        return [
          `  ${part}.${slot}`,
          instructionText(isa, hyperOp, instruction, () => "_"),
          sends,
          traceOf(image, instruction),
        ];
      }),
    );
    return bodyOf(image, hyperOp, rows);
  });
}

/** The first placement as a map of pHyperOps, every placement, and what each part of a chain holds. */
export function printMapping(image: Image): string {
  const { cols } = image.architecture;
  return listing(image, ({ placements, chain, inputs }) => [
    ...drawTileMap(image.architecture, (tile) =>
      placements[0].includes(tile) ? String(placements[0].indexOf(tile)) : "·",
    ).map((line) => `  ${line}`),
    ...placements.map((tiles, index) => `  placement ${index}: ${tiles.map((tile) => tileName(cols, tile)).join(" ")}`),
    ...(chain ? chainLines(chain, inputs, objectsOf(image), (mode) => traceOf(image, mode)) : []),
  ]);
}
