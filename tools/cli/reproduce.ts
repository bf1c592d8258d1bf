import type { Command } from "commander";
import type { ReproduceFlags } from "../thesis/reproduce.ts";

const HELP = `
Experiments:
  faddeev     table 5.1, with work ratios
  qrd         the closed forms for QRD
  block       the curve over k
  depth       the curve over pipeline depth
  pairs       the curve over pairs of CEs
  extensions  what each extension buys
  tuned       table 5.1 on the preset 'tuned'

Only when named:
  area        the area model beside the three CEs that it was calibrated on
  topologies  the honeycomb against a mesh and a torus, in cycles, energy and area

Example:
  fabric reproduce faddeev tuned`;

export function addReproduceCommand(program: Command): void {
  program
    .command("reproduce")
    .description("the thesis's tables and curves beside ours")
    .argument("[experiments...]", "which to run (default: all)")
    .option("--update <file>", "also write the tables between their markers in a Markdown page")
    .option("--json", "print one JSON document")
    .addHelpText("after", HELP)
    .action(async (experiments: string[], flags: ReproduceFlags) => {
      await (await import("../thesis/reproduce.ts")).reproduceCommand(experiments, flags);
    });
}
