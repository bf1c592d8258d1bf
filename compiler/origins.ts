import type { Place, SourceFile } from "./diagnostic.ts";

/** Where an instruction came from, and the variable that it computes or accesses. */
export interface Origin {
  source: number;
  offset: number;
  name?: string;
}

/** Numbers the places that an image refers to. */
export class Origins {
  readonly sources: SourceFile[] = [];
  readonly list: Origin[] = [];
  private readonly indices = new Map<string, number>();

  of({ file, offset }: Place, name?: string): number {
    if (!this.sources.includes(file)) this.sources.push(file);
    const source = this.sources.indexOf(file);
    const key = `${source}:${offset}:${name ?? ""}`;
    const index = this.indices.get(key) ?? this.list.push({ source, offset, ...(name && { name }) }) - 1;
    this.indices.set(key, index);
    return index;
  }
}

export function placeOfOrigin(
  { sources, origins }: { sources: SourceFile[]; origins: Origin[] },
  index: number,
): Place {
  const file = sources[origins[index]?.source];
  if (!file) throw new Error(`there is no origin ${index}`);
  return { file, offset: origins[index].offset };
}
