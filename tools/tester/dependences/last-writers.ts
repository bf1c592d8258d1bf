import type { Variable } from "../../../compiler/affine/affine.ts";
import type { Piece } from "../../../compiler/affine/pieces.ts";
import type { Polyhedron } from "../../../compiler/affine/polyhedron.ts";
import type { Access, Block } from "../../../compiler/ir/ir.ts";
import type { Reference } from "../../../compiler/loops/accesses.ts";
import { Dependences, type Writer } from "../../../compiler/loops/dependences.ts";
import type { Region } from "../../../compiler/loops/describe.ts";
import type { Edge } from "../../../compiler/loops/outline.ts";
import { Refusal } from "../../../compiler/loops/refusal.ts";
import { evaluated, extended, pieceAt, pointsOf, type Valuation } from "./points.ts";
import { expect, Walker } from "./walker.ts";

/** A store as it was walked. */
interface Stored {
  reference: Reference;
  address: number;
  point: number[];
}

/** Holds a region's domains, addresses, last writers and last stores to a walk of its loops. */
export class WriterCheck {
  private readonly region: Region;
  private readonly writers = new Map<Reference, Piece<Writer | undefined>[] | Refusal>();
  private readonly lastStores = new Map<Reference, Polyhedron[] | Refusal>();

  constructor(region: Region) {
    this.region = region;
    const dependences = new Dependences(region.symbols.guard.context);
    for (const reference of [...region.accesses.references.values()].flat()) {
      if (reference.access.kind === "load") this.writers.set(reference, dependences.lastWriters(reference));
      else this.lastStores.set(reference, dependences.lastStores(reference));
    }
  }

  /** The walker has come to the region, and stays there. */
  check(symbols: Valuation, outer: Walker): void {
    const { outline, accesses, tree } = this.region;
    const counters = new Map<Variable, number>();
    const here: Valuation = (unknown) => counters.get(unknown) ?? symbols(unknown);
    const pointOf = (block: Block): number[] => this.countersOf(block).map(here);
    const visits = new Map(tree.flow.order.map((block) => [block, new Set<string>()]));
    const stores: Stored[] = [];
    const latest = new Map<number, Stored>();

    const onEdge = ({ from, to }: Edge): undefined => {
      const axis = tree.axesOf(to).find(({ loop }) => loop.header === to);
      if (axis?.loop.latches.includes(from)) counters.set(axis.counter, here(axis.counter) + 1);
      else if (axis) counters.set(axis.counter, pieceAt(axis.first, here, "a loop's start").value.evaluate(here));
      visits.get(to)?.add(String(pointOf(to)));
    };
    const onAccess = (access: Access, address: number): void => {
      if (accesses.gathers.has(access)) {
        expect(!latest.has(address), "a gather reads what the nest has stored");
        return;
      }
      const reference = pieceAt(accesses.references.get(access) ?? [], here, "an address");
      expect((reference.address.evaluate(here) | 0) === address, `an address in ${reference.array.name} is wrong`);
      if (access.kind === "load") this.checkWriter(reference, here, latest.get(address));
      else latest.set(address, stores[stores.push({ reference, address, point: pointOf(reference.block) }) - 1]);
    };
    const { fn } = outline;
    const walker = new Walker(
      outer.memory.copy(),
      fn.parameters.map((parameter) => [parameter, outer.read(outline.outerOf(parameter))]),
    );
    walker.run(fn, { onEdge, onAccess });

    for (const [block, visited] of [...visits].slice(1)) {
      const points = tree.domainOf(block).flatMap((part) => pointsOf(part, this.countersOf(block), symbols));
      const isExact = points.length === visited.size && points.every((point) => visited.delete(String(point)));
      expect(isExact, "a block's domain is not the points at which it runs");
    }
    for (const stored of stores) {
      const { reference, address, point } = stored;
      const last = this.lastStores.get(reference) ?? [];
      if (last instanceof Refusal) continue;
      const at = extended(symbols, this.countersOf(reference.block), point);
      const count = last.filter((part) => part.holdsAt(at)).length;
      expect(count === Number(latest.get(address) === stored), `the last stores to ${reference.array.name} are wrong`);
    }
  }

  private countersOf(block: Block): Variable[] {
    return this.region.tree.axesOf(block).map(({ counter }) => counter);
  }

  private checkWriter(load: Reference, here: Valuation, walked: Stored | undefined): void {
    const writers = this.writers.get(load) ?? [];
    if (writers instanceof Refusal) return;
    const { value: writer } = pieceAt(writers, here, `the last writer of ${load.array.name}`);
    const agrees =
      writer?.store === walked?.reference && String(writer && evaluated(writer.at, here)) === String(walked?.point);
    expect(agrees, `a last writer of ${load.array.name} is wrong`);
  }
}
