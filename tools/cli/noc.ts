import type { Command } from "commander";

export function addNocCommand(_program: Command, _programArguments: string[]): void {}
