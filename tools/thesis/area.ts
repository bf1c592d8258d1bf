import { REDEFINE } from "../../fabric/arch/presets.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";

/** Tables 5.2 and 5.3: the three CEs that the thesis synthesised at 90 nm, in mm2. */
export const SYNTHESISED_CES: { name: string; area: number; has: string[]; preset: string; set: [string, string][] }[] =
  [
    { name: "Basic", area: 0.140591, has: [], preset: "redefine-base", set: [] },
    {
      name: "With the FP-CFU",
      area: 0.166503,
      has: ["persistence", "modes", "scratchpad", "multiplyAdd"],
      preset: "redefine",
      set: [["extensions.givens", "false"]],
    },
    {
      name: "For QRD",
      area: 0.596153,
      has: ["persistence", "modes", "scratchpad", "multiplyAdd", "givens"],
      preset: "redefine-qrd",
      set: [],
    },
  ];

const STORAGE = ["slots", "operandDepth", "counterBits", "scratchpadWords", "scratchpadReads"] as const;

/** The area of one CE, or why the thesis has no figure for it. We do not extrapolate. */
export function ceArea({ ce, extensions, units, tiles }: Architecture): number | string {
  const changed = STORAGE.find((key) => ce[key] !== REDEFINE.ce[key]);
  if (changed) return `it synthesised only CEs with ce.${changed} = ${REDEFINE.ce[changed]}`;
  if (Object.keys(units).length > 0) return "it synthesised no unit of your own";
  if (tiles.length > 0) return "it synthesised no fabric whose tiles differ";
  const parts = SYNTHESISED_CES[SYNTHESISED_CES.length - 1].has as (keyof Architecture["extensions"])[];
  const own = String(parts.filter((part) => extensions[part]));
  return (
    SYNTHESISED_CES.find(({ has }) => String(has) === own)?.area ?? "it synthesised no CE with this set of extensions"
  );
}
