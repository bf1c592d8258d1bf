import { InputError, nearest, type SourceFile } from "./diagnostic.ts";

/** The function that --entry names, or else the only one in the first of the `preferred` lists that has any. */
export function chooseEntry<T extends { name: string }>(
  defined: readonly T[],
  wanted: string | undefined,
  preferred: readonly (readonly T[])[],
  file: SourceFile,
): T {
  const place = { file, offset: 0 };
  const names = (list: readonly T[]): string[] => list.map(({ name }) => name);
  if (defined.length === 0) throw new InputError("the source defines no function", place);
  if (wanted !== undefined) {
    const found = defined.find(({ name }) => name === wanted);
    if (found) return found;
    throw new InputError(
      `--entry: no function is named '${wanted}'; the nearest is '${nearest(wanted, names(defined))}'`,
    );
  }
  const candidates = preferred.find((list) => list.length > 0) ?? defined;
  if (candidates.length === 1) return candidates[0];
  throw new InputError(
    `several functions could be the kernel (${names(candidates).slice(0, 12).join(", ")}); choose one with --entry`,
    place,
  );
}
