import type { Command } from "commander";
import { DEFAULT_PRESET, PRESET_NAMES } from "../../fabric/arch/preset-names.ts";
import { collectPair, type Pair } from "./options.ts";

const EXAMPLES = `
Examples:
  fabric arch --set rows=4 > mine.yaml && fabric run qrd --arch mine.yaml
  fabric arch --technology > process.yaml && fabric run qrd --set technology=process.yaml
  fabric arch --schema > architecture.schema.json`;

interface Options {
  set?: Pair[];
  json?: boolean;
  schema?: boolean;
  technology?: boolean;
  area?: boolean;
}

export function addArchCommand(program: Command): void {
  program
    .command("arch")
    .description("print a commented architecture file to start from")
    .argument("[name]", `a file, or one of ${PRESET_NAMES.join(", ")}`, DEFAULT_PRESET)
    .option("--set <key=value>", "change one architecture key", collectPair)
    .option("--json", "print it as JSON")
    .option("--schema", "print the JSON Schema of architecture files instead, for an editor")
    .option("--area", "print its area instead, part by part")
    .option("--technology", "print its coefficients of energy and area instead, as a technology file")
    .addHelpText("after", EXAMPLES)
    .action(async (name: string, { set, json, schema, technology, area }: Options) => {
      if (schema) {
        process.stdout.write((await import("../json-schema.ts")).printJsonSchema());
        return;
      }
      const { loadArchitecture, overridden, printArchitecture } = await import("../architecture.ts");
      const { ARCHITECTURE_VERSION: version } = await import("../../fabric/arch/schema.ts");
      const arch = overridden(loadArchitecture(name), new Map(set));
      if (area) {
        const { areaOf } = await import("../../fabric/arch/area.ts");
        const { areaTable, tableText } = await import("../report/energy.ts");
        const own = areaOf(arch, (await import("../../compiler/cfu/custom.ts")).compileUnits(arch));
        process.stdout.write(json ? `${JSON.stringify({ schema: 1, ...own })}\n` : tableText(areaTable(own)));
        return;
      }
      if (technology) {
        process.stdout.write((await import("../technology.ts")).printTechnology(arch, json));
        return;
      }
      process.stdout.write(
        json ? `${JSON.stringify({ version, ...arch })}\n` : printArchitecture(set ? "" : name, arch),
      );
    });
}
