import { isatty } from "node:tty";
import { grouped } from "../../compiler/diagnostic.ts";
import { formatDiagnostic, plain } from "../report/text.ts";

const BAR = 20;
/** Between lines: on a terminal, where each replaces the last, and in a log. */
const MILLISECONDS = { terminal: 250, log: 10_000 };

export function tell(severity: "warning" | "note", message: string): void {
  process.stderr.write(formatDiagnostic(severity, { message }));
}

function clock(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 100) return `${seconds} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** How far a sweep has come, on standard error. */
export class SweepProgress {
  done: number;
  /** Follows the counts. */
  remark = "";
  private readonly total: number;
  /** Those that an earlier run finished say nothing of the rate. */
  private readonly resumed: number;
  private readonly began = performance.now();
  private readonly terminal = isatty(2);
  private readonly timer: NodeJS.Timeout;
  private logged = "";

  constructor(done: number, total: number) {
    this.done = done;
    this.resumed = done;
    this.total = total;
    this.timer = setInterval(() => this.show(), MILLISECONDS[this.terminal ? "terminal" : "log"]).unref();
  }

  text(elapsed: number): string {
    const { done, total, resumed, remark } = this;
    const left = done > resumed ? `about ${clock((elapsed * (total - done)) / (done - resumed))} left` : "";
    return plain([`${grouped(done)} of ${grouped(total)} points`, remark, left].filter(Boolean).join(", "));
  }

  end(): void {
    clearInterval(this.timer);
    if (this.terminal) process.stderr.write("\r\x1b[K");
  }

  private show(): void {
    const text = this.text(performance.now() - this.began);
    const state = `${this.done} ${this.remark}`;
    if (this.terminal) {
      const bar = "#".repeat(Math.floor((BAR * this.done) / this.total)).padEnd(BAR, ".");
      process.stderr.write(`\r\x1b[K${`[${bar}] ${text}`.slice(0, (process.stderr.columns || 80) - 1)}`);
    } else if (state !== this.logged) process.stderr.write(`${text}\n`);
    this.logged = state;
  }
}
