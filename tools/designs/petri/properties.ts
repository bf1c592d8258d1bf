import { type Net, START } from "./net.ts";

/**
 * A net whose places each have one transition before and one after is a marked graph, and its cycles keep their
 * tokens. So it is live if each cycle has a token, and a place's bound is the fewest tokens on a cycle through it.
 */

export interface Properties {
  live: boolean;
  /** The most tokens that a place can hold; Infinity if the net is not bounded. Of a net that is not live, an upper limit. */
  bound: number;
}

/** By transition: the most places without a token on a path to it; undefined where it waits on a cycle that has none. */
export function depthsOf({ places, transitions }: Net): (number | undefined)[] {
  const waiting = transitions.map(({ inputs }) => inputs.filter((place) => places[place].tokens === 0).length);
  const depths = waiting.map((count): number | undefined => (count === 0 ? 0 : undefined));
  const ready = [...depths.keys()].filter((each) => waiting[each] === 0);
  for (const transition of ready) {
    for (const { to, tokens } of transitions[transition].outputs.map((place) => places[place])) {
      if (tokens > 0 || --waiting[to] > 0) continue;
      depths[to] = (depths[transition] ?? 0) + 1;
      ready.push(to);
    }
  }
  return depths;
}

/** The fewest tokens on a path from one transition to each, or back. It stops once it has come to `goal`. */
function distancesFrom(
  { places, transitions }: Net,
  first: number,
  forwards: boolean,
  goal?: number,
): Map<number, number> {
  const distances = new Map<number, number>();
  const pending: (number[] | undefined)[] = [[first]];
  for (const [distance, list = []] of pending.entries()) {
    for (let own = list.pop(); own !== undefined; own = list.pop()) {
      if (distances.has(own)) continue;
      distances.set(own, distance);
      if (own === goal) return distances;
      for (const place of transitions[own][forwards ? "outputs" : "inputs"]) {
        const { from, to, tokens } = places[place];
        pending[distance + tokens] ??= [];
        pending[distance + tokens]?.push(forwards ? to : from);
      }
    }
  }
  return distances;
}

export function propertiesOf(net: Net): Properties {
  const [out, back] = [true, false].map((forwards) => distancesFrom(net, START, forwards));
  const bound = net.places.reduce((most, { from, to, tokens }) => {
    // The cycle through the host settles most places.
    if ((out.get(from) ?? Infinity) + tokens + (back.get(to) ?? Infinity) <= most) return most;
    return Math.max(most, tokens + (distancesFrom(net, to, true, from).get(from) ?? Infinity));
  }, 0);
  return { live: !depthsOf(net).includes(undefined), bound };
}
