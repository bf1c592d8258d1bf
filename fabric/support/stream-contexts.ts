/** The load/store unit's stream contexts. A chain's descriptors stay in them after it has run, until others need the room. */
export class StreamContexts {
  /** Those that running chains hold. */
  live = 0;
  private readonly limit: number;
  /** The contexts that each finished chain still fills, by its site; the least recently used first. */
  private readonly idle = new Map<number, number>();
  private idleContexts = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  hasRoomFor(contexts: number): boolean {
    return this.live + contexts <= this.limit;
  }

  /** Says whether the descriptors are still in place. */
  open(site: number, contexts: number): boolean {
    const inPlace = this.evict(site);
    this.live += contexts;
    for (const oldest of this.idle.keys()) {
      if (this.live + this.idleContexts <= this.limit) break;
      this.evict(oldest);
    }
    return inPlace;
  }

  close(site: number, contexts: number): void {
    this.live -= contexts;
    this.idleContexts += contexts;
    this.idle.set(site, contexts);
  }

  private evict(site: number): boolean {
    this.idleContexts -= this.idle.get(site) ?? 0;
    return this.idle.delete(site);
  }
}
