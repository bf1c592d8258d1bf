import type { Command } from "commander";

export function addSystolicCommand(_program: Command, _programArguments: string[]): void {}
