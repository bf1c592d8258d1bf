import { type Diagnostic, InputError } from "../../compiler/diagnostic.ts";
import { diagnosticJson } from "../report/json.ts";
import { formatDiagnostic } from "../report/text.ts";
import { RunFailure } from "../run/checked.ts";
import { FabricError, type Message } from "./types.ts";

/** What a command would report becomes a FabricError. Any other error is ours, and passes. */
export function rethrow(error: unknown): never {
  if (!(error instanceof InputError || error instanceof RunFailure)) throw error;
  const notes: Diagnostic[] = error instanceof RunFailure ? error.notes : [];
  const text = [formatDiagnostic("error", error), ...notes.map((note) => formatDiagnostic("note", note))].join("");
  throw new FabricError(
    error instanceof InputError ? 2 : 1,
    text.trimEnd(),
    diagnosticJson(error) as object as Message,
  );
}

export function guarded<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    return rethrow(error);
  }
}
