import type { Memory } from "../../../fabric/isa/memory.ts";
import { LockStep, Malfunction } from "../graph/lock-step.ts";
import type { Examined, Study } from "../study.ts";
import { END, type Net, START, type Transition } from "./net.ts";

/** The token game. Tokens hold words, and an operator computes on those that it takes. */

export interface Game {
  /** How many operators fire together, each as soon as it can. The other transitions take no time. */
  waves: number[];
  /** The first difference from the interpreter's result, or what else went wrong. */
  mismatch: string | undefined;
}

type Token = bigint[];

/** From the host's start to its end. Throws a Malfunction. */
function round(
  net: Net,
  study: Study,
  { design, wiring }: Examined,
  memory: Memory,
  scalars: readonly number[][],
): number[] {
  const { places, transitions } = net;
  const { graph } = study;
  const cell = new LockStep(study.nest, design, wiring);
  const { registers } = cell;
  const marking = places.map(({ tokens }) => Array.from({ length: tokens }, (): Token => []));
  const missing = transitions.map(({ inputs }) => inputs.filter((place) => marking[place].length === 0).length);
  const [adapters, operators]: number[][] = [[], []];
  const enable = (transition: number): number =>
    (transitions[transition].role === "operator" ? operators : adapters).push(transition);
  const put = (place: number, token: Token): void => {
    if (marking[place].push(token) === 1 && --missing[places[place].to] === 0 && places[place].to !== START)
      enable(places[place].to);
  };
  const consume = ({ inputs }: Transition): Token[] =>
    inputs.map((place) => {
      if (marking[place].length === 1) missing[places[place].to]++;
      return marking[place].shift() ?? [];
    });
  const deal = ({ role, outputs }: Transition, words: Token): void => {
    let dealt = 0;
    for (const place of outputs) {
      put(place, words.slice(dealt, dealt + places[place].words));
      if (role !== "Duplicate") dealt += places[place].words;
    }
  };

  const given = net.given.map((use) => {
    cell.load(graph.wordOf(graph.used[use]), memory, 0);
    return registers.i64(0);
  });
  for (const transition of transitions.keys()) if (missing[transition] === 0) enable(transition);
  const waves: number[] = [];
  let results: Token | undefined;
  while (!results) {
    for (let own = adapters.pop(); own !== undefined; own = adapters.pop()) {
      const words = consume(transitions[own]).flat();
      if (own === END) results = words;
      deal(transitions[own], own === START ? given : words);
    }
    if (results) break;
    if (operators.length === 0) throw new Malfunction(`the net is dead after ${waves.length} waves`);
    waves.push(operators.length);
    for (const transition of operators.splice(0).map((each) => transitions[each])) {
      const { node = 0, inputs, outputs, name } = transition;
      if (waves.length > design.timeOf[node] + 1)
        throw new Malfunction(`${name} fires in wave ${waves.length}, after its step`);
      for (const [at, [word]] of consume(transition).entries()) {
        const { target } = places[inputs[at]];
        if (target !== undefined) registers.setI64(target, word ?? 0n);
      }
      for (const instance of graph.instances.of(node)) cell.compute(instance, scalars);
      for (const place of outputs) {
        const { source } = places[place];
        put(place, source === undefined ? [] : [registers.i64(source)]);
      }
    }
  }
  if (marking.some(({ length }, place) => length !== places[place].tokens))
    throw new Malfunction("the net does not come back to its first marking");
  registers.words.fill(0);
  for (const [at, register] of net.taken.entries()) registers.setI64(register, results[at] ?? 0n);
  cell.deliver(memory, scalars);
  return waves;
}

/** Runs the kernel with the net in place of its nest. */
export function play(net: Net, study: Study, examined: Examined): Game {
  let waves: number[] = [];
  const mismatch = study.check((memory, scalars) => {
    waves = round(net, study, examined, memory, scalars);
  });
  return { waves, mismatch: mismatch?.replace("with the array", "with the net") };
}
