import { Aliasing } from "../../../compiler/analysis/alias.ts";
import { Inductions } from "../../../compiler/analysis/induction.ts";
import { difference } from "../../../compiler/analysis/linear.ts";
import {
  type Access,
  applyReplacements,
  compute,
  homesOf,
  type IrFunction,
  isAccess,
  type Phi,
  type Value,
} from "../../../compiler/ir/ir.ts";
import { addPreheaders } from "../../../compiler/passes/hoist.ts";
import { emitSum, firstValueOf, strideOf } from "./sums.ts";
import { isVectorAccess } from "./vectors.ts";

/** The search is quadratic, and a loop with more accesses has no registers to spare. */
const MAX_ACCESSES = 64;

/** In a loop of one block, a load of what the iteration before has just stored takes the value from a register. */
export function carryStores(fn: IrFunction): void {
  const flow = addPreheaders(fn);
  const homes = homesOf(fn);
  const inductions = new Inductions(flow, homes);
  const aliasing = new Aliasing();
  for (const loop of flow.loops.filter(({ blocks }) => blocks.length === 1)) {
    const { header } = loop;
    const preheader = flow.dominator(header);
    const accesses = header.instructions.filter(isAccess);
    // Questions of aliasing take no account of lanes.
    const isPlain = accesses.length <= MAX_ACCESSES && !accesses.some(isVectorAccess);
    const overwrite = (others: Access[], access: Access): boolean =>
      others.some((other) => other.kind === "store" && aliasing.mayAlias(other, access));
    for (const [at, load] of isPlain ? accesses.entries() : []) {
      if (load.kind !== "load" || overwrite(accesses.slice(0, at), load)) continue;
      const address = aliasing.addressOf(load);
      const stride = strideOf(address, loop, inductions);
      if (!stride) continue;
      const store = accesses.find((each, index) => {
        if (each.kind !== "store" || each.element !== load.element) return false;
        const apart = difference(difference(aliasing.addressOf(each), address), stride);
        return apart.terms.size === 0 && apart.constant === 0 && !overwrite(accesses.slice(index + 1), each);
      });
      if (!store) continue;
      const { type, place } = load;
      const emit = (name: string, ...operands: Value[]): Value =>
        preheader.instructions[preheader.instructions.push(compute(name, operands, place)) - 1];
      const first: Access = {
        ...load,
        operands: [emitSum(firstValueOf(address, loop, preheader, inductions, emit), () => 0, emit)],
      };
      const phi: Phi = { kind: "phi", type, operands: [first, store.operands[1]], from: [preheader, header], place };
      preheader.instructions.push(first);
      header.phis.push(phi);
      load.replacement = phi;
    }
  }
  applyReplacements(fn);
}
