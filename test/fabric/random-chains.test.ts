import { expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import {
  constant,
  during,
  OUT,
  part,
  port,
  ring,
  runParts,
  send,
  slot,
  store,
  stream,
  tap,
  write,
} from "../support/chains.ts";
import { DATA } from "../support/machine.ts";

/**
 * Each instruction takes its operands from streams, loads or earlier instructions, with any lead, delay and burst. Its
 * window is as wide as its sources allow or narrower, and each ring has the least size that the rule gives.
 */
function randomChain(random, depth) {
  const upTo = (most) => random.pick([...Array(most + 1).keys()]);
  const parts = Array.from({ length: 1 + upTo(3) }, () => part([], []));
  const nodes = [];

  function sourceFor(at, delay) {
    const { buffers, inputs, slots } = parts[at];
    const lead = upTo(2);
    const buffer = buffers.length;
    const from = random.pick([...nodes.filter(({ mode }) => mode.destinations.length < 3), undefined]);
    if (from) {
      buffers.push(ring(lead + (from.at === at ? 1 : depth) + delay));
      if (from.at === at && from.mode.writes.length === 0 && upTo(1)) from.mode.writes.push(write(buffer, lead));
      else from.mode.destinations.push(send(at, buffer, lead));
      return { buffer, first: from.first + lead, end: from.end + lead, value: (i) => from.value(i - lead) };
    }
    const [first, end, start] = [lead + upTo(3), 12 + upTo(12), upTo(500)];
    if (upTo(3) === 0) {
      buffers.push(ring(lead + 1 + delay), constant(DATA + 4 * start));
      slots.push(
        slot(during(first - lead, end - lead), "load.i32", [buffer + 1], { destinations: [send(at, buffer, lead)] }),
      );
      return { buffer, first, end, value: () => start };
    }
    const [burst, cut] = [1 + upTo(3), first + upTo(6)];
    buffers.push(ring(lead + depth + burst - 1 + delay));
    inputs.push(stream(DATA + 4 * start, 4, [tap(during(cut, end), buffer, lead)], { burst }));
    inputs.push(stream(DATA + 4 * start, 4, [tap(during(first, cut), buffer, upTo(lead))]));
    return { buffer, first, end, value: (i) => start + i };
  }

  for (let count = 2 + upTo(7); nodes.length < count; ) {
    const at = upTo(parts.length - 1);
    const delays = [random.pick([0, 0, 1, 2]), random.pick([0, 0, 1, 3])];
    const a = sourceFor(at, Math.max(...delays));
    const sources = [a, upTo(2) === 0 ? a : sourceFor(at, delays[1])];
    const first = Math.max(...sources.map((each, index) => each.first + delays[index])) + upTo(1);
    const end = Math.min(...sources.map((each, index) => each.end + delays[index])) - random.pick([0, 0, 2, 30]);
    const [op, apply] = random.pick([
      ["add.i32", (x, y) => (x + y) | 0],
      ["mul.i32", Math.imul],
    ]);
    const window = during(first, end);
    const own = slot(
      window,
      op,
      sources.map(({ buffer }) => buffer),
      { delays },
    );
    const [mode] = own.modes;
    mode.destinations.push(port(nodes.length));
    parts[at].slots.push(own);
    parts[at].outputs.push(store(OUT + 4 * 64 * nodes.length, window, nodes.length));
    nodes.push({
      at,
      mode,
      first,
      end,
      value: (i) => apply(...sources.map((each, index) => each.value(i - delays[index]))),
    });
  }
  for (const { slots } of parts) if (upTo(1)) slots.reverse();
  return {
    parts: parts.map((each) => (each.slots.length > 0 ? each : part([ring()], [slot(during(0, 0), "move.i32", [0])]))),
    nodes,
  };
}

test("a random chain that the checker accepts computes its values, whatever the order of visits", () => {
  for (let seed = 0; seed < 200; seed++) {
    const random = new Random(seed);
    const depth = random.pick([1, 1, 2, 3]);
    const { parts, nodes } = randomChain(random, depth);
    const set = {
      "ce.operandDepth": depth,
      "ce.slots": 32,
      "ce.counterBits": random.pick([2, 16]),
      "memory.latency": random.pick([1, 9]),
      "stages.integerMultiply": 7,
    };
    const { out, counters } = runParts(parts, { set });
    for (const [index, { first, end, value }] of nodes.entries()) {
      const expected = Array.from({ length: 64 }, (_, i) => (i >= first && i < end ? value(i) : 0));
      expect(out(64, 64 * index), `seed ${seed}`).toEqual(expected);
    }
    expect(runParts(parts, { set, shuffle: (items) => random.shuffle(items) }).counters).toEqual(counters);
  }
});
