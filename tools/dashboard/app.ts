import { useApp, useInput } from "ink";
import { createElement, type ReactElement, useEffect, useReducer } from "react";
import type { Appearance } from "./canvas.ts";
import { Controls } from "./controls.ts";
import { showFullScreen, useFrame } from "./full-screen.ts";
import { drawScreen } from "./screen.ts";
import type { Session } from "./session.ts";

export function Dashboard({ controls, appearance }: { controls: Controls; appearance: Appearance }): ReactElement {
  const { exit } = useApp();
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
    return () => {
      for (const [session, listener] of listeners) session.off("change", listener);
    };
  }, [controls, exit]);

  return useFrame((width, height) => drawScreen(controls, width, height).lines(appearance), redraw);
}

/** Until the user quits or a session is refused. */
export function showDashboard(sessions: readonly Session[], appearance: Appearance): Promise<void> {
  return showFullScreen(createElement(Dashboard, { controls: new Controls(sessions), appearance }));
}
