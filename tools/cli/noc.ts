import type { Command } from "commander";

export function addNocCommand(_program: Command): void {}
