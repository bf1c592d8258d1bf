import { gcd, type Variable } from "../../../compiler/affine/affine.ts";
import { type Plan, widthOf } from "./distances.ts";
import { bodyOf, isLocated, type Loop, loopsIn, type Node, type Site, statementsIn } from "./nest.ts";
import type { CacheLevel } from "./target.ts";
import { extentAt, type Point } from "./trips.ts";

/** Cache misses, from footprints: a loop reuses its lines if those of one iteration fit the cache. */

/** How many values each counter takes. */
type Spans = ReadonlyMap<Variable, number>;

/** The share of a cache that a footprint may fill before it begins to replace itself. */
const USABLE = 0.7;

/** `room` counts a line for more where a stride of a power of two leaves it only some of the sets. */
function footprintOf(
  sites: readonly Site[],
  spans: Spans,
  point: Point,
  cache: CacheLevel,
): { lines: number; room: number } {
  const { lineBytes, bytes, ways } = cache;
  const total = { lines: 0, room: 0 };
  for (const { address, reference } of sites) {
    const axes = [...spans].map(([counter, count]) => {
      const stride = address.stride(counter)?.evaluate((symbol) => point.get(symbol) ?? lineBytes + 1) ?? 0;
      return { stride: Math.abs(stride), count };
    });
    let [length, pieces, apart] = [reference.bytes, 1, 0];
    for (const { stride, count } of axes.sort((a, b) => a.stride - b.stride)) {
      if (count <= 1 || stride === 0) continue;
      if (pieces === 1 && stride <= Math.max(length, lineBytes)) length += stride * (count - 1);
      else [pieces, apart] = [pieces * count, gcd(apart, stride)];
    }
    const each = Math.ceil(length / lineBytes);
    const crowding = pieces > ways ? Math.max(1, gcd(apart, bytes / ways) / (each * lineBytes)) : 1;
    total.lines += pieces * each;
    total.room += pieces * each * crowding * lineBytes;
  }
  return total;
}

/** One of each group of accesses that differ by a constant. */
function leadersIn(nodes: readonly Node[]): Site[] {
  const sites = statementsIn(nodes).flatMap((each) => (isLocated(each) ? each.site : []));
  return sites.filter(
    (site, at) =>
      at ===
      sites.findIndex(
        (other) => other.reference.array === site.reference.array && other.address.isParallel(site.address),
      ),
  );
}

/** The cycles that one run of a loop loses to misses, beyond the first touch of each line. It is not yet unrolled. */
export function missCost(root: Loop, plan: Plan, around: Point, caches: readonly CacheLevel[]): number {
  const point = new Map(around);
  const counts = new Map<Variable, number>();
  for (const loop of loopsIn([root])) {
    const { first, count } = extentAt(loop, point);
    const { step } = loop.parts[0];
    counts.set(loop.counter, Math.max(1, Math.floor(count / step)));
    point.set(loop.counter, first + step * Math.floor(count / step / 2));
  }
  const countOf = ({ counter }: Loop): number => counts.get(counter) ?? 1;
  const spansOver = (nodes: readonly Node[], outer: Spans): Spans => {
    const spans = new Map(outer);
    for (const loop of loopsIn(nodes).reverse()) {
      const counter = loop.tiles ?? loop.counter;
      spans.set(counter, countOf(loop) * ((loop.tiles && spans.get(counter)) || 1));
    }
    return spans;
  };
  return caches.reduce((sum, cache) => {
    const over = (nodes: readonly Node[], outer: Spans): { lines: number; room: number } =>
      footprintOf(leadersIn(nodes), spansOver(nodes, outer), point, cache);
    const missesIn = (node: Node, outer: Spans): number => {
      if (node.kind === "run") return over([node], outer).lines;
      const width = Math.min(countOf(node), widthOf(plan, node.counter));
      const own = new Map(outer).set(node.counter, width);
      if (over(bodyOf(node), own).room <= USABLE * cache.bytes) return over([node], outer).lines;
      return (countOf(node) / width) * bodyOf(node).reduce((misses, inner) => misses + missesIn(inner, own), 0);
    };
    return sum + cache.cycles * Math.max(0, missesIn(root, new Map()) - over([root], new Map()).lines);
  }, 0);
}
