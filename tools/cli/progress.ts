import { grouped } from "../../compiler/diagnostic.ts";
import type { Machine } from "../../fabric/machine.ts";

const QUIET_MILLISECONDS = 1000;
const REFRESH_MILLISECONDS = 200;

/** One line on a terminal's standard error, for a run that is taking a while. */
export class ProgressLine {
  private due = performance.now() + QUIET_MILLISECONDS;
  private shown = false;

  readonly onProgress = ({ now, wiring }: Machine): void => {
    if (performance.now() < this.due) return;
    this.due = performance.now() + REFRESH_MILLISECONDS;
    this.shown = true;
    process.stderr.write(`\r\x1b[Kcycle ${grouped(now)}, ${grouped(wiring.progress.launches)} launches`);
  };

  clear(): void {
    if (this.shown) process.stderr.write("\r\x1b[K");
    this.shown = false;
  }
}
