/** Strongly connected components, producers first and otherwise in order: Tarjan's method, without recursion. */
export function componentsOf(producers: readonly number[][]): number[][] {
  const number = new Int32Array(producers.length);
  const lowest = new Int32Array(producers.length);
  const done = new Uint8Array(producers.length);
  const components: number[][] = [];
  const open: number[] = [];
  let count = 0;
  for (const root of producers.keys()) {
    const path = number[root] === 0 ? [{ node: root, next: 0 }] : [];
    for (let top = path.at(-1); top; top = path.at(-1)) {
      const { node } = top;
      if (number[node] === 0) {
        number[node] = lowest[node] = ++count;
        open.push(node);
      }
      const other = producers[node][top.next];
      if (other === undefined) {
        path.pop();
        if (lowest[node] < number[node]) continue;
        components.push(open.splice(open.lastIndexOf(node)));
        for (const member of components[components.length - 1]) done[member] = 1;
      } else if (number[other] === 0) path.push({ node: other, next: 0 });
      else {
        if (!done[other]) lowest[node] = Math.min(lowest[node], lowest[other]);
        top.next++;
      }
    }
  }
  return components;
}
