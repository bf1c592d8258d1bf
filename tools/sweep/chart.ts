import { grouped } from "../../compiler/diagnostic.ts";

export interface Mark {
  x: number;
  y: number;
  /** Shown when a pointer rests on it. */
  note?: string;
}

export interface Series {
  name: string;
  marks: Mark[];
  /** How its marks are joined: straight, as the steps of a Pareto front, or not at all; `none` is also grey, for a background. */
  line: "straight" | "steps" | "marks" | "none";
}

/** What both the terminal and the HTML page can draw. */
export interface Chart {
  xLabel: string;
  yLabel: string;
  series: Series[];
  /** Where x is not a quantity: the names of 0, 1, 2 and so on. */
  categories?: string[];
}

export interface Scale {
  /** From 0 to 1. */
  place(value: number): number;
  ticks: { value: number; label: string }[];
  logarithmic: boolean;
}

/** Values that span this factor get a logarithmic scale. */
const WIDE = 16;
const MAX_TICKS = 16;

function labelled(values: readonly number[]): Scale["ticks"] {
  const rounded = values.map((value) => Number(value.toPrecision(12)));
  return rounded.map((value) => ({ value, label: Number.isInteger(value) ? grouped(value) : String(value) }));
}

function spanning(low: number, high: number, logarithmic: boolean, ticks: Scale["ticks"]): Scale {
  const warp = logarithmic ? Math.log : Number;
  const place = (value: number): number => (low === high ? 0.5 : (warp(value) - warp(low)) / (warp(high) - warp(low)));
  return { place, ticks, logarithmic };
}

/** A scale that ends on round numbers. */
function roundScale(sorted: readonly number[]): Scale {
  const [least, most] = [sorted[0], sorted[sorted.length - 1]];
  if (least === most) return spanning(least, most, false, labelled([least]));
  if (least > 0 && most / least >= WIDE) {
    const [first, last] = [least, most].map((value) => Math.floor(Math.log10(value)));
    const digits = last - first > 3 ? [1] : [1, 2, 5];
    const round = Array.from({ length: last - first + 2 }, (_, at) =>
      digits.map((digit) => digit * 10 ** (first + at)),
    ).flat();
    const ticks = round.filter((_, at) => (round[at + 1] ?? Infinity) > least && (round[at - 1] ?? 0) < most);
    return spanning(ticks[0], ticks[ticks.length - 1], true, labelled(ticks));
  }
  const unit = 10 ** Math.floor(Math.log10((most - least) / 5));
  const fine = [1, 2, 5, 10].map((digit) => digit * unit).find((step) => (most - least) / step <= 5) ?? unit;
  const step = sorted.every(Number.isInteger) ? Math.max(1, fine) : fine;
  const [first, last] = [Math.floor(least / step), Math.ceil(most / step)];
  const ticks = Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step);
  return spanning(first * step, last * step, false, labelled(ticks));
}

/** The chart must have a mark. */
export function scalesOf({ series, categories }: Chart): { x: Scale; y: Scale } {
  const [xs, ys] = (["x", "y"] as const).map((axis) =>
    [...new Set(series.flatMap(({ marks }) => marks.map((mark) => mark[axis])))].sort((a, b) => a - b),
  );
  const y = roundScale(ys);
  if (categories) {
    return {
      x: spanning(
        -0.5,
        categories.length - 0.5,
        false,
        categories.map((label, value) => ({ value, label })),
      ),
      y,
    };
  }
  if (xs.length > MAX_TICKS || !xs.every(Number.isInteger)) return { x: roundScale(xs), y };
  // A few whole numbers are their own ticks.
  const [least, most] = [xs[0], xs[xs.length - 1]];
  const doubling = xs.length > 2 && xs.slice(1).every((value, at) => value >= 2 * xs[at]);
  return { x: spanning(least, most, least > 0 && doubling, labelled(xs)), y };
}

export function axisTitle(label: string, { logarithmic }: Scale): string {
  return logarithmic ? `${label} (log scale)` : label;
}
