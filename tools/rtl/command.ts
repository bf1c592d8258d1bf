import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { compileUnits } from "../../compiler/cfu/custom.ts";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { reasonOf } from "../../compiler/files.ts";
import { loadArchitecture, overridden } from "../architecture.ts";
import type { RtlFlags } from "../cli/hardware.ts";
import { writeAll } from "../data/files.ts";
import { plain } from "../report/text.ts";
import { type Design, designOf } from "./design.ts";
import { rtlFiles } from "./files.ts";

export function designFor({ arch: name, set }: Pick<RtlFlags, "arch" | "set">): Design {
  const arch = overridden(loadArchitecture(name), new Map(set));
  return designOf(arch, compileUnits(arch));
}

export function rtlCommand(flags: RtlFlags): void {
  const { output } = flags;
  const design = designFor(flags);
  const files = rtlFiles(design);
  try {
    mkdirSync(output, { recursive: true });
  } catch (error) {
    throw new InputError(`cannot make the folder '${output}': ${reasonOf(error)}`);
  }
  writeAll([...files].map(([name, text]) => [join(output, name), [text]]));
  const { tiles, routers } = design.routes.topology;
  const lines = [
    `wrote ${plural(files.size, "file")} to ${output}: ${plural(tiles, "tile")} and ${plural(routers - tiles, "access router")}, under fabric.sv`,
    ...(design.tile.has.has("math") ? ["the CEs have no unit for <math.h> beyond sqrt, fabs and copysign"] : []),
  ];
  process.stdout.write(`${lines.map(plain).join("\n")}\n`);
}
