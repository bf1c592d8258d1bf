import { opcode } from "../../fabric/isa/program.ts";
import { fromWords, toWords } from "../../fabric/isa/values.ts";
import { verify } from "../analysis/verify.ts";
import {
  type Action,
  constant,
  type Instruction,
  type IrFunction,
  type Module,
  newBlock,
  type Value,
} from "../ir/ir.ts";
import { verbOf } from "../ir/print.ts";
import { type Origins, placeOfOrigin } from "../origins.ts";
import type { SavedImage, SavedReference } from "./schema.ts";

/** The unoptimised IR, which has no phis, to and from JSON. */

type SavedFunction = SavedReference["functions"][number];
type SavedInstruction = SavedFunction["blocks"][number]["instructions"][number];
type SavedOperand = SavedInstruction["operands"][number];

export function encodeReference({ functions, globals }: Module, origins: Origins): SavedReference {
  function actionOf(instruction: Instruction): Pick<SavedInstruction, "op" | "of"> {
    if (instruction.kind === "get" || instruction.kind === "set")
      return { op: instruction.kind, of: instruction.variable };
    if (instruction.kind === "object") return { op: "object", of: instruction.stride };
    return instruction.kind === "call"
      ? { op: "call", of: functions.indexOf(instruction.callee) }
      : { op: verbOf(instruction) };
  }

  function encode({ name, parameters, result, variables, blocks }: IrFunction): SavedFunction {
    const values = [...parameters, ...blocks.flatMap(({ instructions }) => instructions)];
    const numbers = new Map<unknown, number>();
    for (const list of [values, blocks])
      for (let index = 0; index < list.length; index++) numbers.set(list[index], index);
    const operandOf = (value: Value): SavedOperand =>
      value.kind === "constant"
        ? { type: value.type, words: toWords(value.type, value.value) }
        : (numbers.get(value) ?? 0);
    const saved = blocks.map(({ instructions, targets, operand, place }) => ({
      instructions: instructions.map((each) => {
        const { op, of } = actionOf(each);
        return {
          op,
          of,
          type: each.type,
          operands: each.operands.map(operandOf),
          origin: origins.of(each.place, each.name),
        };
      }),
      targets: targets.map((target) => numbers.get(target) ?? 0),
      operand: operand && operandOf(operand),
      origin: origins.of(place),
    }));
    return { name, parameters: parameters.map(({ type }) => type), result, variables, blocks: saved };
  }

  const saved = globals.map((global) => ({ ...global, initial: Buffer.from(global.initial).toString("base64") }));
  return { functions: functions.map(encode), globals: saved };
}

function item<T>(list: readonly T[], index: number | undefined): T {
  if (index === undefined || index >= list.length)
    throw new Error(`the reference IR refers to a missing item ${index}`);
  return list[index];
}

/** Throws unless the IR is sound. */
export function decodeReference(image: Pick<SavedImage, "reference" | "sources" | "origins">): Module {
  const functions = image.reference.functions.map(
    ({ name, parameters, result, variables }): IrFunction => ({
      name,
      parameters: parameters.map((type) => ({ kind: "parameter", type })),
      result,
      variables,
      blocks: [],
    }),
  );

  function actionOf({ op, of }: SavedInstruction): Action {
    if (op === "get" || op === "set") return { kind: op, variable: of ?? -1 };
    if (op === "object") return { kind: op, stride: of ?? 1 };
    if (op === "call") return { kind: op, callee: item(functions, of) };
    const code = opcode(op);
    if (code.kind === "lookup" || code.kind === "update") throw new Error("the reference IR uses a scratchpad");
    return code.kind === "compute"
      ? { kind: "operation", operation: code.operation }
      : { kind: code.kind, element: code.element };
  }

  for (const [index, { blocks }] of image.reference.functions.entries()) {
    const fn = functions[index];
    fn.blocks = blocks.map(({ instructions, origin }) => ({
      ...newBlock(placeOfOrigin(image, origin)),
      instructions: instructions.map((each) => {
        const { name } = item(image.origins, each.origin);
        return { ...actionOf(each), type: each.type, operands: [], name, place: placeOfOrigin(image, each.origin) };
      }),
    }));
    const values: Value[] = [...fn.parameters, ...fn.blocks.flatMap(({ instructions }) => instructions)];
    const valueFor = (operand: SavedOperand): Value =>
      typeof operand === "number"
        ? item(values, operand)
        : constant(operand.type, fromWords(operand.type, operand.words));
    for (const [at, saved] of blocks.entries()) {
      const block = fn.blocks[at];
      for (const [slot, { operands }] of saved.instructions.entries())
        block.instructions[slot].operands = operands.map(valueFor);
      block.targets = saved.targets.map((target) => item(fn.blocks, target));
      block.operand = saved.operand === undefined ? undefined : valueFor(saved.operand);
    }
    verify(fn);
  }
  const globals = image.reference.globals.map((global) => ({
    ...global,
    initial: Buffer.from(global.initial, "base64"),
  }));
  return { functions, globals };
}
