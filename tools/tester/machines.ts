import { REDEFINE } from "../../fabric/arch/presets.ts";
import { Dice } from "./dice.ts";

/** Changes to the default architecture, by the keys of --set. */
export type Settings = Record<string, number | boolean>;

function varied(dice: Dice, choices: Record<string, (number | boolean)[]>): Settings {
  return Object.fromEntries(
    Object.entries(choices).flatMap(([key, values]) => (dice.below(4) === 0 ? [[key, dice.pick(values)]] : [])),
  );
}

function group<T>(prefix: string, names: string[], values: T[]): Record<string, T[]> {
  return Object.fromEntries(names.map((name) => [`${prefix}.${name}`, values]));
}

/** A machine that has room for a systolic array. */
export function randomArrayMachine(seed: number): Settings {
  return varied(new Dice(seed, "machine"), {
    rows: [1, 2, 3, 5],
    cols: [2, 3, 4],
    "ce.slots": [4, 7, 40],
    "ce.operandDepth": [2, 3],
    "ce.counterBits": [1, 2],
    "noc.hopCycles": [1, 5],
    "noc.fifoDepth": [1],
    "memory.banks": [1, 3],
    "memory.latency": [1, 17],
    ...group("extensions", ["modes", "chaining", "scratchpad", "streams", "multiplyAdd"], [false, true]),
    "streams.contexts": [0, 3, 16],
    "streams.dimensions": [1, 2],
    "support.configurationWords": [0, 256],
  });
}

/** Working out the routes of a size costs more than a small run does, so the large sizes are few. */
const LARGE = [
  [8, 8],
  [8, 8],
  [5, 7],
  [6, 3],
  [1, 9],
];

/** Any machine, down to one tile with one slot. */
export function randomMachine(seed: number): Settings & { rows: number; cols: number } {
  const dice = new Dice(seed, "any machine");
  const height = dice.between(1, 4);
  const [rows, cols] = dice.chance(30) ? dice.pick(LARGE) : [height, dice.between(height < 3 ? 1 : 2, 4)];
  const settings = varied(dice, {
    "ce.slots": [1, 2, 3, 4, 7, 40, 200],
    "ce.operandDepth": [2, 3, 8],
    "ce.counterBits": [1, 2, 31],
    "ce.scratchpadWords": [1, 4, 16, 4096],
    "ce.scratchpadReads": [1, 2],
    "ce.rotationUnit": [false],
    "noc.hopCycles": [1, 1, 5],
    "noc.fifoDepth": [1, 1, 2, 16],
    "memory.banks": [1, 3, 32],
    "memory.latency": [1, 5, 17],
    "support.entries": [1, 2, 3, 64],
    "support.tokens": [0, 1, 5],
    "support.launchWidth": [1, 2, 20],
    ...group("support", ["matchCycles", "selectCycles", "bindCycles"], [1, 6]),
    ...group("stages", Object.keys(REDEFINE.stages), [1, 3, 11]),
    ...group("extensions", Object.keys(REDEFINE.extensions), [false, true]),
    "streams.contexts": [0, 1, 3, 16],
    "streams.dimensions": [1, 2, 3],
    "support.configurationWords": [0, 20, 256],
  });
  const bare = Object.keys(REDEFINE.extensions).map((name) => [`extensions.${name}`, name === "persistence"]);
  return { rows, cols, ...settings, ...(dice.chance(3) && Object.fromEntries(bare)) };
}

const LEAST: Settings = {
  "noc.fifoDepth": 1,
  "memory.banks": 1,
  "support.entries": 1,
  "support.tokens": 0,
  "support.launchWidth": 1,
  "ce.scratchpadWords": 1,
  "ce.scratchpadReads": 1,
  "ce.counterBits": 1,
};

/** As `randomMachine`, but of any size up to 16x16, and often with the least of everything. */
export function randomArchitecture(seed: number): Settings & { rows: number; cols: number } {
  const dice = new Dice(seed, "architecture");
  const side = (): number => dice.between(1, dice.chance(50) ? 4 : 16);
  const rows = side();
  const cols = Math.max(side(), rows < 3 ? 1 : 2);
  const least = Object.entries(LEAST).filter(() => dice.chance(seed % 8 === 0 ? 100 : 20));
  const extensions = Object.keys(REDEFINE.extensions).map((name) => [`extensions.${name}`, dice.chance(75)]);
  const slots = dice.between(4, dice.chance(50) ? 8 : 64);
  return { ...randomMachine(seed), "ce.slots": slots, ...Object.fromEntries([...least, ...extensions]), rows, cols };
}

/** Most machines for loops that depend on data have what lanes need, and half have each extension for them. */
export function randomLaneParts(seed: number): Settings {
  const dice = new Dice(seed, "lanes");
  const needed = {
    "extensions.persistence": true,
    "extensions.scratchpad": true,
    "extensions.chaining": true,
    "ce.scratchpadWords": 256,
  };
  return {
    ...(dice.chance(80) && { ...needed, "ce.slots": dice.pick([4, 8, 16, 16, 40]) }),
    "extensions.indexedAccess": dice.chance(50),
    "extensions.bankUpdates": dice.chance(50),
  };
}
