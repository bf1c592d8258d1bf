import { useApp, useInput } from "ink";
import { createElement, type ReactElement, useEffect, useReducer } from "react";
import type { Appearance } from "../dashboard/canvas.ts";
import { showFullScreen, useFrame } from "../dashboard/full-screen.ts";
import { drawStepper } from "./screen.ts";
import { Stepper } from "./stepper.ts";
import type { Examined, Study } from "./study.ts";

/** A small design plays slowly enough to follow, and a long one is over in about a minute. */
const PLAY = { slowestMs: 400, fastestMs: 40, wholeMs: 60_000 };

export function Viewer({ stepper, appearance }: { stepper: Stepper; appearance: Appearance }): ReactElement {
  const { exit } = useApp();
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
    return () => clearInterval(timer);
  }, [stepper, playing, steps]);

  return useFrame((width, height) => drawStepper(stepper, width, height).lines(appearance), redraw);
}

/** Until the user quits. */
export function showArrays(study: Study, designs: readonly Examined[], appearance: Appearance): Promise<void> {
  return showFullScreen(createElement(Viewer, { stepper: new Stepper(study, designs), appearance }));
}
