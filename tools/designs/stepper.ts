import type { Key } from "ink";
import { Drawing, type Focus } from "./drawing.ts";
import type { LockStep } from "./graph/lock-step.ts";
import type { Examined, Study } from "./study.ts";

const PAGE = 10;
const VIEWS = ["both", "array", "chart"] as const;

/** Where the user is among the designs, their steps and their cells, and how keys change that. */
export class Stepper implements Focus {
  readonly study: Study;
  readonly designs: readonly Examined[];
  index = 0;
  step = 0;
  cell = 0;
  view: (typeof VIEWS)[number] = "both";
  playing = false;
  /** Of the design that is shown; `array` has been run, and holds every value. */
  shown: { examined: Examined; drawing: Drawing; array: LockStep };

  constructor(study: Study, designs: readonly Examined[]) {
    this.study = study;
    this.designs = designs;
    this.shown = this.open(0);
  }

  /** Returns false to quit. */
  press(input: string, key: Partial<Key> = {}): boolean {
    if (key.ctrl) return input !== "c";
    // Keys that are typed quickly, or pasted, arrive together.
    if (input.length > 1) return [...input].every((each) => this.press(each, { tab: each === "\t" }));
    const { steps, cells } = this.shown.examined.design;
    const moves = [
      [key.rightArrow || input === "l", 1],
      [key.leftArrow || input === "h", -1],
      [key.pageDown, PAGE],
      [key.pageUp, -PAGE],
      [key.end || input === "G", steps],
      [key.home || input === "g", -steps],
    ] as const;
    const move = moves.find(([pressed]) => pressed)?.[1];
    if (move) {
      this.advance(move);
      this.playing = false;
    } else if (key.downArrow || input === "j") this.cell = (this.cell + 1) % cells.count;
    else if (key.upArrow || input === "k") this.cell = (this.cell + cells.count - 1) % cells.count;
    else if (key.tab)
      this.shown = this.open((this.index + (key.shift ? this.designs.length - 1 : 1)) % this.designs.length);
    else if (input === "v") this.view = VIEWS[(VIEWS.indexOf(this.view) + 1) % VIEWS.length];
    else if (input === " ") {
      if (this.step === steps - 1) this.step = 0;
      this.playing = !this.playing;
    }
    return input !== "q";
  }

  advance(by: number): void {
    const last = this.shown.examined.design.steps - 1;
    this.step = Math.max(0, Math.min(last, this.step + by));
    if (this.step === last) this.playing = false;
  }

  private open(index: number): Stepper["shown"] {
    const examined = this.designs[index];
    const { design, wiring } = examined;
    this.index = index;
    this.step = 0;
    this.cell = design.cells.of[design.timeOf.indexOf(0)];
    return {
      examined,
      drawing: new Drawing(examined, this.study.functions),
      array: this.study.simulate(design, wiring).array,
    };
  }
}
