import { BUILT_IN_CFUS, type Cfu, typesOf } from "../isa/cfu.ts";
import { Datapath } from "../isa/datapath.ts";
import { Fault } from "../isa/fault.ts";
import { HALF_STAGES, isHalf } from "../isa/half.ts";
import type { Evaluate } from "../isa/operations.ts";
import { MAX_DESTINATIONS, MAX_OPERANDS, OPCODES } from "../isa/program.ts";
import type { ElementType, ValueType } from "../isa/values.ts";
import type { Architecture } from "./schema.ts";
import { CLASSES, hasAll, needsOf, needsOfCfu, type Tile, tilesOf } from "./tiles.ts";

/** An instruction of one architecture: what it does, and what it costs there. */
export interface Timed {
  name: string;
  /** Its opcode. Only those of the architecture's own units differ from one architecture to another. */
  number: number;
  kind: "compute" | "load" | "store" | "lookup" | "update";
  operands: readonly ValueType[];
  results: readonly ValueType[];
  element: ElementType | undefined;
  /** For an operation of at most three operands and one result. */
  evaluate: Evaluate | undefined;
  cfu: Cfu | undefined;
  /** Cycles in the Execute stage. A load or store only hands its address on. */
  stages: number;
  /** Its unit's place in `units`, or -1; and the cycles before that unit takes another instruction. */
  unit: number;
  interval: number;
  /** It writes straight into the scratchpad: timing rule 4. */
  direct: boolean;
  /** The classes that a tile must have to run it. */
  needs: readonly string[];
}

/** The values that an instruction of so many operands may read from the scratchpad. A wide unit has a port for each. */
export function scratchpadOperandsOf(operands: number): number {
  return operands > 2 * MAX_OPERANDS ? operands : MAX_OPERANDS;
}

/** A wide unit has a destination for each result. */
export function destinationsOf({ results }: Timed): number {
  return Math.max(MAX_DESTINATIONS, results.length);
}

/** The results, and the acknowledgements of an iteration, that can wait in a CE's Execute and Transport. */
export function resultsHeld({ slots }: Tile, { deepest }: InstructionSet): number {
  return slots + deepest;
}

type Cost = Pick<Timed, "stages" | "interval">;

/** Undefined where the architecture lacks the unit. */
function costOf({ op, unit }: Cfu, { extensions, stages, units, ce }: Architecture): Cost | undefined {
  if (Object.hasOwn(units, unit)) return units[unit];
  if (unit === "multiplyAdd" && extensions.multiplyAdd) {
    const [, type] = op.split(".");
    if (isHalf(type))
      return { stages: stages[`${HALF_STAGES[type]}${op.startsWith("ndiv") ? "Divide" : "MultiplyAdd"}`], interval: 1 };
    return { stages: op.startsWith("ndiv") ? stages.floatDivide : stages.multiplyAdd, interval: 1 };
  }
  if (!extensions.givens) return undefined;
  if (unit === "givensGenerate") return { stages: stages.givensGenerate, interval: 1 };
  if (unit !== "givensRotate") return undefined;
  // Two passes through the multiply-add unit, and two more that need their results.
  return ce.rotationUnit
    ? { stages: stages.givensRotate, interval: 1 }
    : { stages: 2 * stages.multiplyAdd + 1, interval: 4 };
}

export class InstructionSet {
  /** The CFU instructions that the architecture has, in the order to try them. */
  readonly cfus: Cfu[] = [];
  readonly units: string[] = [];
  /** What each tile has, and the distinct ones among them. */
  readonly tiles: Tile[];
  readonly kinds: Tile[];
  /** The classes and units that some tile is without. */
  readonly lacking: string[];
  /** The stages of its deepest unit. */
  readonly deepest: number;
  private readonly table = new Map<string, Timed>();
  private readonly byNumber: (Timed | undefined)[] = [];

  /** `custom` holds the graphs of the architecture's own units. */
  constructor(arch: Architecture, custom: readonly Cfu[]) {
    this.tiles = tilesOf(arch, custom);
    this.kinds = [...new Set(this.tiles)];
    this.lacking = [...CLASSES, ...Object.keys(arch.units)].filter((name) =>
      this.kinds.some(({ has }) => !has.has(name)),
    );
    for (const [name, code] of OPCODES) {
      const computes = code.kind === "compute";
      this.table.set(name, {
        name,
        number: this.table.size,
        kind: code.kind,
        operands: code.operands,
        results: [code.result],
        element: computes ? undefined : code.element,
        evaluate: computes ? code.operation.evaluate : undefined,
        cfu: undefined,
        stages: arch.stages[computes ? code.operation.depth : "integer"],
        unit: -1,
        interval: 1,
        direct: computes && code.operation.unit === "floatDivide",
        needs: computes ? needsOf(code.operation) : code.kind === "lookup" ? [] : ["memory"],
      });
    }
    const numbered = [...BUILT_IN_CFUS, ...custom];
    for (const cfu of [...custom, ...BUILT_IN_CFUS]) {
      const cost = costOf(cfu, arch);
      const needs = needsOfCfu(cfu, arch);
      if (cost && this.kinds.some((tile) => hasAll(tile, needs)))
        this.add(cfu, OPCODES.size + numbered.indexOf(cfu), cost, needs);
    }
    for (const code of this.table.values()) this.byNumber[code.number] = code;
    this.deepest = Math.max(...this.all.map(({ stages }) => stages));
  }

  get all(): Timed[] {
    return [...this.table.values()];
  }

  numbered(number: number): Timed {
    const found = this.byNumber[number];
    if (!found) throw new Fault(`this architecture has no opcode ${number}`);
    return found;
  }

  get(name: string): Timed | undefined {
    return this.table.get(name);
  }

  of(name: string): Timed {
    const found = this.table.get(name);
    if (!found) throw new Error(`this architecture has no instruction '${name}'`);
    return found;
  }

  private add(cfu: Cfu, number: number, { stages, interval }: Cost, needs: string[]): void {
    if (this.table.has(cfu.op)) throw new Error(`'${cfu.op}' is defined twice`);
    const types = typesOf(cfu);
    const operands = cfu.inputs.length;
    let datapath: Datapath | undefined;
    const evaluate: Evaluate = (cells, r, a, b, c) => {
      datapath ??= Datapath.ofCfu(cfu);
      datapath.evaluate(cells, r, operands, a, b, c);
    };
    if (!this.units.includes(cfu.unit)) this.units.push(cfu.unit);
    this.cfus.push(cfu);
    this.table.set(cfu.op, {
      name: cfu.op,
      number,
      kind: "compute",
      operands: cfu.inputs,
      results: cfu.results.map((value) => types[value]),
      element: undefined,
      evaluate: operands <= 3 && cfu.results.length === 1 ? evaluate : undefined,
      cfu,
      stages,
      unit: this.units.indexOf(cfu.unit),
      interval,
      needs,
      direct: cfu.unit === "givensGenerate" || (cfu.unit === "multiplyAdd" && cfu.op.startsWith("ndiv")),
    });
  }
}
