import type { DecodedMode, DecodedResident } from "../decode-chain.ts";
import type { Datapath } from "../isa/datapath.ts";
import { Fault } from "../isa/fault.ts";
import { checkBounds } from "../isa/memory.ts";
import { ELEMENTS } from "../isa/values.ts";
import { Cell, recordOf } from "./buffers.ts";

/** Indirect addressing: a lookup reads the cell of a table that stands for an address of its array, and an update writes it. */
export function useTable(
  words: Int32Array,
  cells: number,
  part: DecodedResident,
  { source, operands, code }: DecodedMode,
  datapath: Datapath,
): void {
  const { cells: latches, results } = datapath;
  const address = latches.i32(0);
  const { table } = part.source.buffers[source.operands[1]];
  if (!table || !code.element) throw new Error("a lookup has no table");
  const { bytes, signed } = ELEMENTS[code.element];
  const verb = code.kind === "lookup" ? "load" : "store";
  checkBounds(table, address, bytes, verb);
  if ((address - table.address) % bytes !== 0) throw new Fault(`${verb} from '${table.name}' is not aligned`);
  const record = recordOf(cells, operands[1].cell + (address - table.address) / bytes);
  if (code.kind === "lookup") latches.setWords(results[0], words[record | Cell.low], words[record | Cell.high]);
  else {
    const spare = Math.max(0, 32 - 8 * bytes);
    words[record | Cell.low] = signed ? (latches.i32(2) << spare) >> spare : (latches.i32(2) << spare) >>> spare;
    words[record | Cell.high] = latches.words[5];
  }
}
