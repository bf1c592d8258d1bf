import { type Clocked, FOREVER } from "../clock.ts";
import type { Wiring } from "../wiring.ts";
import type { Binder } from "./binder.ts";
import type { WaitMatchUnit } from "./wait-match-unit.ts";

/** Picks the oldest ready instance, one a cycle, and hands it to the binder. */
export class ResourceManager implements Clocked {
  private readonly selectCycles: number;
  private readonly waitMatch: WaitMatchUnit;
  private readonly binder: Binder;

  constructor({ arch }: Wiring, waitMatch: WaitMatchUnit, binder: Binder) {
    this.selectCycles = arch.support.selectCycles;
    this.waitMatch = waitMatch;
    this.binder = binder;
  }

  tick(now: number): void {
    const { waitMatch } = this;
    for (let age = 0; waitMatch.ready > 0 && age < waitMatch.count; age++) {
      const instance = waitMatch.at(age);
      if (instance.state !== "ready" || instance.readyAt > now) continue;
      waitMatch.ready--;
      instance.state = "selected";
      instance.readyAt = now + this.selectCycles;
      this.binder.queue.push(instance);
      return;
    }
  }

  idleFor(now: number): number {
    const { waitMatch } = this;
    let idle = FOREVER;
    for (let age = 0; waitMatch.ready > 0 && age < waitMatch.count; age++) {
      const { state, readyAt } = waitMatch.at(age);
      if (state === "ready") idle = Math.min(idle, readyAt - now);
    }
    return idle;
  }
}
