export function insist(holds: unknown, fault: string): asserts holds {
  if (!holds) throw new Error(fault);
}
