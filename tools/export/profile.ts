import type { SourceFile } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import type { Launch, Observer, Site } from "./recorder.ts";

export interface LineCount {
  launches: number;
  tiles: Set<number>;
}

export interface FileProfile {
  file: SourceFile;
  lines: Map<number, LineCount>;
}

/** Launches by source line, over all calls. */
export class Profile implements Observer {
  private readonly sources = new Map<string, SourceFile>();
  private readonly counts = new Map<Site, LineCount>();

  begin({ sources }: Image): void {
    for (const file of sources) this.sources.set(file.name, file);
  }

  observe(_: number, launches: readonly Launch[]): void {
    for (const { tile, site } of launches) {
      const count = this.counts.get(site) ?? { launches: 0, tiles: new Set<number>() };
      if (count.launches++ === 0) this.counts.set(site, count);
      count.tiles.add(tile);
    }
  }

  /** The user's files, and those of the library that launched anything. */
  files(): FileProfile[] {
    const files = [...this.sources.values()].map((file): FileProfile => {
      const lines = new Map<number, LineCount>();
      for (const [site, { launches, tiles }] of this.counts) {
        if (site.file !== file.name) continue;
        const sum = lines.get(site.line) ?? { launches: 0, tiles: [] };
        lines.set(site.line, { launches: sum.launches + launches, tiles: new Set([...sum.tiles, ...tiles]) });
      }
      return { file, lines };
    });
    return files.filter(({ file, lines }) => lines.size > 0 || !file.builtIn);
  }
}
