import { ELEMENTS, isFloat } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import type { Run } from "./graph.ts";
import { GraphBuilder, setOutputs, type Word } from "./project.ts";
import { Source } from "./reference.ts";
import type { Area } from "./shadow.ts";
import type { Final, Survey } from "./survey.ts";

/** Constants are not waited for, so one instruction stores many. */
const CONSTANTS_PER_RUN = 256;

function readsMemory({ reference: [source] }: Final): boolean {
  return source === Source.memory || source === Source.negated;
}

/** Moves that store these words, in several runs side by side. */
export function copyGraph(finals: readonly Final[], areas: readonly Area[], place: Place): Run[] {
  const groups = new Map<string, Final[]>();
  for (const final of finals) {
    const { area, reference } = final;
    const alike = readsMemory(final) || (reference[0] === Source.constant && !isFloat(area.element));
    const key = `${area.id} ${alike ? reference[0] : reference}`;
    const group = groups.get(key) ?? [];
    group.push(final);
    groups.set(key, group);
  }
  const graph = new GraphBuilder(areas);
  const words: Word[] = [];
  for (const group of groups.values()) {
    const { element, object } = group[0].area;
    const type = ELEMENTS[element].value;
    const fromMemory = readsMemory(group[0]);
    const negated = group[0].reference[0] === Source.negated;
    const length = fromMemory ? Math.max(2 * Math.sqrt(group.length), group.length / 256) : CONSTANTS_PER_RUN;
    let run: Run | undefined;
    for (const { address, reference } of group) {
      const plain = negated ? reference.with(0, Source.memory) : reference;
      const goesOn = run && run.end < length && (fromMemory || graph.extend(run.operands[0][0], type, plain, 0));
      if (!run || !goesOn) {
        run = graph.addRun(
          { op: `${negated ? "neg" : "move"}.${type}`, place, name: object.name },
          [graph.runs.length],
          0,
          1,
        );
      }
      if (fromMemory || !goesOn) graph.append(run, 0, type, plain, 0);
      words.push({ run, result: 0, time: run.end++, address, element });
    }
  }
  setOutputs(graph.runs, words);
  return graph.runs;
}

/** A copy may not read a word that another replaces. This points such copies at saved words, and returns the saves. */
export function saveOverwritten(survey: Survey): Final[] {
  const { copies, areas } = survey;
  const replaced = new Set(copies.flatMap(({ area, address }) => (survey.isCopiedFrom(area, address) ? address : [])));
  const spares = new Map<Area, Area>();
  const saves: Final[] = [];
  for (const copy of copies) {
    const [source, address, id] = copy.reference;
    if (!readsMemory(copy) || !replaced.has(address)) continue;
    const spare = spares.get(areas[id]) ?? survey.addArea(areas[id].element, areas[id].length);
    spares.set(areas[id], spare);
    const saved = spare.addressOf(areas[id].indexOf(address));
    saves.push({ area: spare, address: saved, reference: [Source.memory, address, id] });
    copy.reference = [source, saved, spare.id];
  }
  return saves;
}
