function sortBy(a: Int16Array, before: (x: number, y: number) => boolean): void {
  for (let i = 1; i < a.length; i++) {
    const item = a[i];
    let j = i;
    for (; j > 0 && before(item, a[j - 1]); j--) a[j] = a[j - 1];
    a[j] = item;
  }
}

// Sorts, and then finds where the key belongs.
// fabric key=41.5 a[12]
export function sort(a: Int16Array, key: number): number {
  sortBy(a, (x, y) => x < y);
  let [low, high] = [0, a.length];
  do {
    const middle = Math.floor((low + high) / 2);
    if (a[middle] < key) low = middle + 1;
    else high = middle;
  } while (low < high);
  return low;
}
