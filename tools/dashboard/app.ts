import type { Writable } from "node:stream";
import { Box, render, Text, Transform, useApp, useInput, useStdout } from "ink";
import { createElement, type ReactElement, useEffect, useReducer } from "react";
import type { Appearance } from "./canvas.ts";
import { Controls } from "./controls.ts";
import { Display } from "./display.ts";
import { drawScreen } from "./screen.ts";
import type { Session } from "./session.ts";

export function Dashboard({ controls, appearance }: { controls: Controls; appearance: Appearance }): ReactElement {
  const { exit } = useApp();
  const { stdout } = useStdout();
  const [, redraw] = useReducer((count: number) => count + 1, 0);

  useInput((input, key) => (controls.press(input, key) ? redraw() : exit()));
  useEffect(() => {
    const onChange = (session: Session): void => {
      if (session.refusal) exit();
      else if (session === controls.session || controls.view === "runs" || session.ended) redraw();
    };
    const listeners = controls.sessions.map((session) => [session, () => onChange(session)] as const);
    for (const [session, listener] of listeners) session.on("change", listener);
    for (const session of controls.sessions) onChange(session);
    stdout.on("resize", redraw);
    return () => {
      for (const [session, listener] of listeners) session.off("change", listener);
      stdout.off("resize", redraw);
    };
  }, [controls, exit, stdout]);

  const [width, height] = [stdout.columns || 80, stdout.rows || 24];
  const lines = drawScreen(controls, width, height).lines(appearance);
  // The lines already fit. As children Ink would measure them, and it never forgets a text that it has measured.
  const rows = lines.map((line, key) =>
    createElement(Transform, { key, transform: () => line }, createElement(Text, null, " ")),
  );
  return createElement(Box, { flexDirection: "column", width, height }, rows);
}

/** Takes over the terminal until the user quits or a session is refused, and restores it however the process ends. */
export async function showDashboard(sessions: readonly Session[], appearance: Appearance): Promise<void> {
  const display = new Display(process.stdout);
  try {
    const dashboard = createElement(Dashboard, { controls: new Controls(sessions), appearance });
    // With `debug`, Ink writes each frame whole, and leaves the cursor alone.
    const ink = render(dashboard, {
      stdout: display as Writable as NodeJS.WriteStream,
      debug: true,
      patchConsole: false,
    });
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => ink.unmount());
    await ink.waitUntilExit();
  } finally {
    display.restore();
  }
}
