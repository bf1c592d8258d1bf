/** A text that the user gave us: C source, data or an architecture file. */
export interface SourceFile {
  name: string;
  text: string;
  /** It was not UTF-8, so each character stands for one byte. */
  latin1?: boolean;
  /** It is one of our headers or library sources, so what its code does is blamed on the caller. */
  builtIn?: boolean;
}

export interface Place {
  file: SourceFile;
  offset: number;
}

export interface Diagnostic {
  message: string;
  place?: Place;
}

/** Bad usage, source, data or architecture. */
export class InputError extends Error implements Diagnostic {
  readonly place: Place | undefined;

  constructor(message: string, place?: Place) {
    super(message);
    this.place = place;
  }
}

const lineStarts = new WeakMap<SourceFile, number[]>();

/** The line and column of a place, both from 1, and the text of that line. */
export function locate({ file, offset }: Place): { line: number; column: number; text: string } {
  let starts = lineStarts.get(file);
  if (!starts) {
    starts = [0];
    for (let at = file.text.indexOf("\n"); at >= 0; at = file.text.indexOf("\n", at + 1)) starts.push(at + 1);
    lineStarts.set(file, starts);
  }
  let low = 0;
  for (let high = starts.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (starts[middle] <= offset) low = middle;
    else high = middle - 1;
  }
  const text = file.text.slice(starts[low], low + 1 < starts.length ? starts[low + 1] - 1 : undefined);
  return { line: low + 1, column: offset - starts[low] + 1, text };
}

export function placeName(place: Place): string {
  const { line, column } = locate(place);
  return `${place.file.name}:${line}:${column}`;
}

/** Swapping two neighbours is one edit. */
function editDistance(a: string, b: string): number {
  let before: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++) {
      next[j] = Math.min(row[j] + 1, next[j - 1] + 1, row[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        next[j] = Math.min(next[j], before[j - 2] + 1);
    }
    [before, row] = [row, next];
  }
  return row[b.length];
}

/** The candidate that a mistyped name is most like. A dotted candidate also answers to its last part. */
export function nearest(name: string, candidates: Iterable<string>): string | undefined {
  const typed = name.slice(0, 100).toLowerCase();
  let best: string | undefined;
  let least = Number.POSITIVE_INFINITY;
  for (const candidate of candidates) {
    const whole = candidate.toLowerCase();
    const distance = Math.min(
      editDistance(typed, whole),
      // A name cut short is nearer than its missing letters make it.
      typed.length > 3 ? editDistance(typed, whole.slice(0, typed.length)) + 1 : Number.POSITIVE_INFINITY,
      editDistance(typed.slice(typed.lastIndexOf(".") + 1), whole.slice(whole.lastIndexOf(".") + 1)) + 0.5,
    );
    if (distance < least) [best, least] = [candidate, distance];
  }
  return best;
}

export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Hears of each place where a work budget forces slower code. */
export type OverBudget = (message: string, place: Place) => void;
