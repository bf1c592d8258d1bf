import { grouped } from "../../compiler/diagnostic.ts";

export interface TextOptions {
  /** The options name an array, so the best design is described in full. */
  selected: boolean;
  full: boolean;
  ascii: boolean;
}

/** What is shown of each list without --full. */
export const MOST = {
  recurrences: 24,
  vectors: 12,
  links: 12,
  linksInTable: 6,
  activity: 48,
  programRows: 16,
  pictureRows: 40,
};

export function some(items: readonly string[], most: number, { full }: TextOptions): string[] {
  return full || items.length <= most + 1
    ? [...items]
    : [...items.slice(0, most), `and ${grouped(items.length - most)} more (--full)`];
}
