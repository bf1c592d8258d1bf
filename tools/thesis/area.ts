import { REDEFINE } from "../../fabric/arch/presets.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";

/** Tables 5.2 and 5.3: the three CEs that the thesis synthesised at 90 nm, in mm2. */
const SYNTHESISED = [
  { area: 0.140591, has: [] },
  { area: 0.166503, has: ["persistence", "modes", "scratchpad", "multiplyAdd"] },
  { area: 0.596153, has: ["persistence", "modes", "scratchpad", "multiplyAdd", "givens"] },
];

const STORAGE = ["slots", "operandDepth", "counterBits", "scratchpadWords", "scratchpadReads"] as const;

/** The area of one CE, or why the thesis has no figure for it. We do not extrapolate. */
export function ceArea({ ce, extensions, units }: Architecture): number | string {
  const changed = STORAGE.find((key) => ce[key] !== REDEFINE.ce[key]);
  if (changed) return `it synthesised only CEs with ce.${changed} = ${REDEFINE.ce[changed]}`;
  if (Object.keys(units).length > 0) return "it synthesised no unit of your own";
  const parts = SYNTHESISED[SYNTHESISED.length - 1].has as (keyof Architecture["extensions"])[];
  const own = String(parts.filter((part) => extensions[part]));
  return SYNTHESISED.find(({ has }) => String(has) === own)?.area ?? "it synthesised no CE with this set of extensions";
}
