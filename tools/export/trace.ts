import type { Image } from "../../compiler/image/schema.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import type { Pieces } from "../data/table.ts";
import { printable } from "./markup.ts";
import type { Launch, Observer } from "./recorder.ts";
import { Spool } from "./spool.ts";

/** Some 600 MB. A run that never ends should not fill the disk. */
const MAX_LAUNCHES = 10_000_000;

/** The widths are fixed, so that a change in one line changes no other. */
function row(cycle: string, tile: string, slot: string, operation: string, rest: string): string {
  return `${cycle.padEnd(9)} ${tile.padEnd(7)} ${slot.padEnd(4)} ${operation.padEnd(14)} ${rest}\n`;
}

/** A line of text for each launch. */
export class LaunchTrace implements Observer {
  /** The first cycle that was left out, if the limit was reached. */
  cutAt: number | undefined;
  readonly limit: number;
  private readonly spool = new Spool();
  private cols = 1;
  private calls = 0;
  private lines = 0;

  constructor(limit: number = MAX_LAUNCHES) {
    this.limit = limit;
    this.spool.write(row("# cycle", "tile", "slot", "operation", "source variable"));
  }

  begin({ kernel, architecture }: Image): void {
    this.cols = architecture.cols;
    if (this.cutAt === undefined) this.spool.write(`# call ${++this.calls}: ${printable(kernel)}\n`);
  }

  observe(cycle: number, launches: readonly Launch[]): void {
    this.lines += launches.length;
    if (this.lines > this.limit) this.cutAt ??= cycle;
    if (this.cutAt !== undefined) return;
    for (const { tile, site } of launches) {
      const rest = `${site.source} ${site.variable ?? "-"}`;
      this.spool.write(row(String(cycle), tileName(this.cols, tile), String(site.slot), site.operation, rest));
    }
  }

  *pieces(): Pieces {
    yield* this.spool.drain();
    if (this.cutAt !== undefined) yield `# cut short before cycle ${this.cutAt}\n`;
  }
}
