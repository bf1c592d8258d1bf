/** The iterations from `first` to before `end`. */
export interface Span {
  first: number;
  end: number;
}

export function byFirst(a: Span, b: Span): number {
  return a.first - b.first;
}

/** The stretches of a span that none of the others covers. */
export function uncovered({ first, end }: Span, others: readonly Span[]): Span[] {
  const gaps: Span[] = [];
  let reached = first;
  for (const other of others.length > 1 ? others.toSorted(byFirst) : others) {
    if (other.first >= end) break;
    if (other.first > reached) gaps.push({ first: reached, end: other.first });
    reached = Math.max(reached, other.end);
  }
  if (reached < end) gaps.push({ first: reached, end });
  return gaps;
}

/** The same iterations, in order and in as few spans as can be. */
export function merged(spans: readonly Span[]): Span[] {
  const union: Span[] = [];
  for (const { first, end } of spans.toSorted(byFirst)) {
    const last = union.at(-1);
    if (last && first <= last.end) last.end = Math.max(last.end, end);
    else union.push({ first, end });
  }
  return union;
}
