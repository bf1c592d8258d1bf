import { differenceFromGcc, hasGcc } from "../../tools/native/gcc.ts";

export { differenceFromGcc };

export const noGcc = !hasGcc();
if (noGcc) console.warn("gcc was not found, so the comparisons with it are skipped");
