import type { Writable } from "node:stream";
import { render, Text, Transform, useApp, useInput, useStdout } from "ink";
import { createElement, type ReactElement, useEffect, useReducer } from "react";
import type { Appearance } from "../dashboard/canvas.ts";
import { Display } from "../dashboard/display.ts";
import { drawStepper } from "./screen.ts";
import { Stepper } from "./stepper.ts";
import type { Examined, Study } from "./study.ts";

/** A small design plays slowly enough to follow, and a long one is over in about a minute. */
const PLAY = { slowestMs: 400, fastestMs: 40, wholeMs: 60_000 };

export function Viewer({ stepper, appearance }: { stepper: Stepper; appearance: Appearance }): ReactElement {
  const { exit } = useApp();
  const { stdout } = useStdout();
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  const { playing } = stepper;
  const { steps } = stepper.shown.examined.design;

  useInput((input, key) => (stepper.press(input, key) ? redraw() : exit()));
  useEffect(() => {
    const interval = Math.max(PLAY.fastestMs, Math.min(PLAY.slowestMs, PLAY.wholeMs / steps));
    const tick = (): void => {
      if (stepper.playing) stepper.advance(Math.ceil((steps * interval) / PLAY.wholeMs - 0.01));
      redraw();
    };
    const timer = playing ? setInterval(tick, interval) : undefined;
    stdout.on("resize", redraw);
    return () => {
      clearInterval(timer);
      stdout.off("resize", redraw);
    };
  }, [stepper, playing, steps, stdout]);

  // The frame already fits, so Ink is given nothing to measure.
  const frame = drawStepper(stepper, stdout.columns || 80, stdout.rows || 24).lines(appearance);
  const blank = createElement(Text, null, frame.map(() => " ").join("\n"));
  return createElement(Transform, { transform: (_, line) => frame[line] }, blank);
}

/** Takes over the terminal until the user quits, and restores it however the process ends. */
export async function showArrays(study: Study, designs: readonly Examined[], appearance: Appearance): Promise<void> {
  const viewer = createElement(Viewer, { stepper: new Stepper(study, designs), appearance });
  const display = new Display(process.stdout);
  try {
    // With `debug`, Ink writes each frame whole, and leaves the cursor alone.
    const { unmount, waitUntilExit } = render(viewer, {
      stdout: display as Writable as NodeJS.WriteStream,
      debug: true,
      patchConsole: false,
    });
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => unmount());
    await waitUntilExit();
  } finally {
    display.restore();
  }
}
