import { type Command, InvalidArgumentError, Option } from "commander";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import { PATTERNS, type Pattern } from "../noc/traffic.ts";
import { DEFAULT_SEED } from "../run/defaults.ts";
import { collectPair, type Pair, wholeNumber } from "./options.ts";

const ROUTINGS = ["deadlock-free", "shortest"] as const;
const DEFAULT_CYCLES = 10_000;
/** A packet carries the cycle of its making in its 32 bits. */
const MAX_CYCLES = 1e9;

export interface NocFlags {
  traffic: Pattern;
  rate?: number[];
  cycles: number;
  warmup?: number;
  hotTile?: number[];
  hotShare?: number;
  routing: (typeof ROUTINGS)[number];
  arch: string;
  set?: Pair[];
  seed: number;
  json?: boolean;
}

function pattern(text: string): Pattern {
  const name = text.toLowerCase().replace(/[-_ ]/g, "").replace("neighbor", "neighbour");
  const known = PATTERNS.find((each) => each === name);
  if (known) return known;
  throw new InvalidArgumentError(`Expected one of ${PATTERNS.join(", ")}.`);
}

function share(text: string): number {
  if (Number(text) > 0 && Number(text) <= 1) return Number(text);
  throw new InvalidArgumentError("Expected a number above 0 and at most 1, such as 0.05.");
}

function coordinates(text: string): number[] {
  const [, x, y] = /^\(?(\d+), ?(\d+)\)?$/.exec(text) ?? [];
  if (y) return [Number(x), Number(y)];
  throw new InvalidArgumentError("Expected X,Y, such as 3,4.");
}

const EXAMPLES = `
Examples:
  fabric noc --traffic transpose                    latency against load, up to saturation
  fabric noc --traffic uniform --rate 0.05 --cycles 100000 --json
  fabric noc --rate 0.1,0.5 --routing shortest      a deadlock, and its cause`;

export function addNocCommand(program: Command): void {
  program
    .command("noc")
    .description("load the network alone with synthetic traffic")
    .option("--traffic <pattern>", PATTERNS.join(", "), pattern, "uniform")
    .option(
      "--rate <r,...>",
      "packets a tile a cycle (default: rising until saturation)",
      (text, earlier: number[] = []) => [...earlier, ...text.split(",").map(share)],
    )
    .option("--cycles <n>", "to measure", wholeNumber(1, MAX_CYCLES), DEFAULT_CYCLES)
    .option("--warmup <n>", "cycles before those (default: 500 x noc.hopCycles)", wholeNumber(0, MAX_CYCLES))
    .option("--hot-tile <x,y>", "the hot spot (default: the middle)", coordinates)
    .option("--hot-share <fraction>", "of the packets that are aimed at it (default: 0.2)", share)
    .addOption(
      new Option("--routing <routes>", "the fabric's own, or unrestricted shortest paths")
        .choices(ROUTINGS)
        .default(ROUTINGS[0]),
    )
    .option("--arch <name-or-file>", "a preset, or a YAML or JSON file", DEFAULT_PRESET)
    .option("--set <key=value>", "change one architecture key", collectPair)
    .option("--seed <n>", "for the traffic", wholeNumber(0, 2 ** 32 - 1), DEFAULT_SEED)
    .option("--json", "print one JSON document")
    .addHelpText("after", EXAMPLES)
    .action(async (flags: NocFlags) => {
      process.exitCode = (await import("../noc/command.ts")).nocCommand(flags);
    });
}
