import { Command } from "commander";
import { grouped, plural } from "../../../compiler/diagnostic.ts";
import { wholeNumber } from "../../cli/options.ts";
import { checkOnProcessors } from "./random.ts";

const { from, count } = new Command("campaign")
  .description("Check random programs on inorder-tuned and superscalar against the interpreter.")
  .option("--from <seed>", "the first seed", wholeNumber(0, 2e9), 0)
  .option("--count <n>", "how many programs", wholeNumber(1, 1e7), 2000)
  .parse()
  .opts<{ from: number; count: number }>();

const programs = new Map<string, number>();
let failures = 0;
for (let seed = from; seed < from + count; seed++) {
  const { failure, transformations } = checkOnProcessors(seed);
  for (const each of transformations) programs.set(each, (programs.get(each) ?? 0) + 1);
  if (failure === undefined) continue;
  failures++;
  console.log(`seed ${seed}: ${failure}`);
}
const kinds = [...programs].map(([name, times]) => `${grouped(times)} ${name}`);
console.log(`${plural(count, "program")}, ${plural(failures, "failure")}; with loops ${kinds.join(", ")}`);
process.exitCode = failures > 0 ? 1 : 0;
