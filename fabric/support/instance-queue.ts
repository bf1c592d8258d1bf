import { FOREVER } from "../clock.ts";
import type { Instance } from "./instance.ts";

/** Instances between two stages of the support logic, in order. */
export class InstanceQueue {
  private readonly ring: (Instance | undefined)[];
  private first = 0;
  private length = 0;

  constructor(entries: number) {
    this.ring = new Array<Instance | undefined>(entries).fill(undefined);
  }

  push(instance: Instance): void {
    this.ring[(this.first + this.length++) % this.ring.length] = instance;
  }

  /** The first instance, once it has come through the stage before. */
  peek(now: number): Instance | undefined {
    return this.idleFor(now) <= 0 ? this.ring[this.first] : undefined;
  }

  idleFor(now: number): number {
    const instance = this.length > 0 ? this.ring[this.first] : undefined;
    return instance === undefined ? FOREVER : instance.readyAt - now;
  }

  drop(): void {
    this.first = (this.first + 1) % this.ring.length;
    this.length--;
  }
}
