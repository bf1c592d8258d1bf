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
  /** By source and then by offset. */
  private readonly indices: Map<number, number[]>[] = [];

  of({ file, offset }: Place, name?: string): number {
    let source = this.sources.indexOf(file);
    if (source < 0) source = this.sources.push(file) - 1;
    this.indices[source] ??= new Map();
    const here = this.indices[source].get(offset);
    const found = here?.find((index) => this.list[index].name === (name || undefined));
    if (found !== undefined) return found;
    const index = this.list.push(name ? { source, offset, name } : { source, offset }) - 1;
    if (here) here.push(index);
    else this.indices[source].set(offset, [index]);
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
