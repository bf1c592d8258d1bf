import type { Command } from "commander";

export function addReproduceCommand(_program: Command, _programArguments: string[]): void {}
