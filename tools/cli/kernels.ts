import type { Command } from "commander";
import { bundledKernels } from "../kernels.ts";
import { REPORT_SCHEMA, toJson } from "../report/json.ts";
import { aligned } from "../report/text.ts";

export function addKernelsCommand(program: Command): void {
  program
    .command("kernels")
    .description("list the bundled kernels")
    .option("--json", "print one JSON document")
    .action(({ json }: { json?: boolean }) => {
      const kernels = bundledKernels();
      const table = aligned(
        kernels.map(({ name, summary }) => [name, summary]),
        "left",
      );
      process.stdout.write(`${json ? toJson({ schema: REPORT_SCHEMA, kernels }) : table.join("\n")}\n`);
    });
}
