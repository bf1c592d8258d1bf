import type { Writable } from "node:stream";
import { Box, render, Text, Transform, useStdout } from "ink";
import { createElement, type ReactElement, useEffect } from "react";
import { Display } from "./display.ts";

/** The lines that `draw` gives for the terminal's size. A change of size calls `redraw`. */
export function useFrame(draw: (width: number, height: number) => string[], redraw: () => void): ReactElement {
  const { stdout } = useStdout();
  useEffect(() => {
    stdout.on("resize", redraw);
    return () => {
      stdout.off("resize", redraw);
    };
  }, [stdout, redraw]);

  const [width, height] = [stdout.columns || 80, stdout.rows || 24];
  // The lines already fit. As children Ink would measure them, and it never forgets a text that it has measured.
  const rows = draw(width, height).map((line, key) =>
    createElement(Transform, { key, transform: () => line }, createElement(Text, null, " ")),
  );
  return createElement(Box, { flexDirection: "column", width, height }, rows);
}

/** Takes over the terminal until the app exits, and restores it however the process ends. */
export async function showFullScreen(app: ReactElement): Promise<void> {
  const display = new Display(process.stdout);
  try {
    // With `debug`, Ink writes each frame whole, and leaves the cursor alone.
    const ink = render(app, { stdout: display as Writable as NodeJS.WriteStream, debug: true, patchConsole: false });
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => ink.unmount());
    await ink.waitUntilExit();
  } finally {
    display.restore();
  }
}
