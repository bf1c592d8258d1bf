import type { Key } from "ink";
import { FULL_SPEED, type Session } from "./session.ts";

export const VIEWS = ["fabric", "CE", "links", "timeline", "source", "report", "compare", "runs"] as const;
export type View = (typeof VIEWS)[number];

const PAGE = 10;

/** What the user has chosen to look at, and how keys change it. */
export class Controls {
  readonly sessions: readonly Session[];
  active = 0;
  view: View = "fabric";
  help = false;
  /** The digits typed so far, while a cycle is being asked for. */
  typed: string | undefined;
  /** The first row of a list. Undefined lets the view choose; drawing keeps it in range. */
  scroll: number | undefined;
  private readonly tiles = new Map<Session, number>();

  constructor(sessions: readonly Session[]) {
    this.sessions = sessions;
  }

  get session(): Session {
    return this.sessions[this.active];
  }

  get views(): readonly View[] {
    return this.sessions.length > 1 ? VIEWS : VIEWS.slice(0, -1);
  }

  /** The selected CE. Until the user picks one, it is the first that was seen at work. */
  get tile(): number {
    const { session, tiles } = this;
    const first = tiles.get(session) ?? session.frame?.holdings.findIndex(Boolean) ?? -1;
    if (first >= 0) tiles.set(session, first);
    return Math.max(0, first);
  }

  select(tile: number): void {
    this.tiles.set(this.session, tile);
    this.scroll = undefined;
  }

  /** Returns false to quit. */
  press(input: string, key: Partial<Key> = {}): boolean {
    if (key.ctrl) return input !== "c";
    // Keys that are typed quickly, or pasted, arrive together.
    if (input.length > 1)
      return [...input].every((each) => this.press(each, { return: each === "\r", tab: each === "\t" }));
    if (input === "q") return false;
    if (this.typed !== undefined) this.type(this.typed, input, key);
    else if (input === "?") this.help = !this.help;
    else if (key.escape && this.help) this.help = false;
    else if (key.escape) this.show("fabric");
    else if (key.return) this.show(this.view === "CE" ? "fabric" : "CE");
    else if (key.tab) {
      this.active = (this.active + (key.shift ? this.sessions.length - 1 : 1)) % this.sessions.length;
      this.scroll = undefined;
    } else if (/^[1-9]$/.test(input)) this.show(this.views[Number(input) - 1] ?? this.view);
    else if (input) this.play(input);
    else this.move(key);
    if (this.view === "compare") this.session.compare();
    return true;
  }

  private show(view: View): void {
    this.view = view;
    this.help = false;
    this.scroll = undefined;
  }

  private type(typed: string, input: string, key: Partial<Key>): void {
    if (key.return && typed) this.session.goTo(Number(typed));
    if (key.return || key.escape) this.typed = undefined;
    else if (key.backspace || key.delete) this.typed = typed.slice(0, -1);
    else if (/^\d$/.test(input)) this.typed = (typed + input).slice(0, 12);
  }

  private play(input: string): void {
    const { session } = this;
    if (input === " " || input === "p") session.togglePause();
    else if (input === "." || input === "s") session.step(1);
    else if (input === "," || input === "b") session.step(-1);
    else if (input === ">") session.step(100);
    else if (input === "<") session.step(-100);
    else if (input === "+" || input === "=") session.changeSpeed(1);
    else if (input === "-") session.changeSpeed(-1);
    else if (input === "f") session.setSpeed(FULL_SPEED);
    else if (input === "e") session.goTo(Number.POSITIVE_INFINITY);
    else if (input === "r") session.restart();
    else if (input === "g") this.typed = "";
  }

  private move(key: Partial<Key>): void {
    const { session, view, tile } = this;
    const across = Number(Boolean(key.rightArrow)) - Number(Boolean(key.leftArrow));
    const down = Number(Boolean(key.downArrow)) - Number(Boolean(key.upArrow));
    const pages = Number(Boolean(key.pageDown)) - Number(Boolean(key.pageUp));
    if (pages !== 0 || !["fabric", "CE", "links"].includes(view))
      this.scroll = (this.scroll ?? 0) + down + PAGE * pages;
    else if (session.scene) {
      const { rows, cols } = session.scene;
      const x = (tile + across + cols) % cols;
      const y = (Math.floor(tile / cols) + down + rows) % rows;
      this.select(y * cols + x);
    }
  }
}
