import { Writable } from "node:stream";
import { stripVTControlCharacters } from "node:util";
import { widthOf } from "./canvas.ts";

/** The alternate screen, with no cursor and no wrapping. */
const TAKE_OVER = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[2J";
const RESTORE = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l";
const [BEGIN_UPDATE, END_UPDATE] = ["\x1b[?2026h", "\x1b[?2026l"];
const ERASE_REST = "\x1b[K";

/**
 * Stands between Ink and the terminal: takes whole frames, and overwrites the lines that changed. Ink by itself erases
 * a full screen before each frame, which flickers, and its incremental mode puts lines one too low.
 */
export class Display extends Writable {
  private readonly terminal: NodeJS.WriteStream;
  private shown: string[] = [];
  private open = true;

  constructor(terminal: NodeJS.WriteStream) {
    super({ decodeStrings: false });
    this.terminal = terminal;
    terminal.write(TAKE_OVER);
    terminal.on("resize", this.resize);
    process.on("exit", this.restore);
  }

  get columns(): number {
    return this.terminal.columns || 80;
  }

  get rows(): number {
    return this.terminal.rows || 24;
  }

  readonly restore = (): void => {
    if (this.open) this.terminal.write(RESTORE);
    this.open = false;
    this.terminal.off("resize", this.resize);
    process.off("exit", this.restore);
  };

  override _write(frame: string, _: BufferEncoding, done: () => void): void {
    const lines = frame.split("\n").slice(0, this.rows);
    const changes = lines.map((line, y) => {
      if (line === this.shown[y]) return "";
      const short = widthOf(stripVTControlCharacters(line)) < this.columns;
      return `\x1b[${y + 1};1H${line}${short ? ERASE_REST : ""}`;
    });
    this.shown = lines;
    if (this.open && frame && changes.some(Boolean)) this.terminal.write(BEGIN_UPDATE + changes.join("") + END_UPDATE);
    done();
  }

  private readonly resize = (): void => {
    this.shown = [];
    this.emit("resize");
  };
}
