import { markup } from "./markup.ts";

/** The HTML report's style sheet. The states of a CE run from dark to light, so their bars can be read in greyscale. */
export const STYLE = markup`
body { margin: 0 auto; padding: 24px 20px 64px; max-width: 1000px; color: #1a1f26; background: #fff;
  font: 15px/1.5 system-ui, Helvetica, Arial, sans-serif; overflow-wrap: anywhere; print-color-adjust: exact; }
h1 { margin: 0 0 12px; font-size: 24px; }
h2 { margin: 36px 0 12px; padding-bottom: 4px; border-bottom: 1px solid #d5d9de; font-size: 18px; }
h3 { margin: 20px 0 6px; font-size: 15px; }
nav a { margin-right: 16px; color: #0b4f9e; text-decoration: none; }
svg { display: block; margin: auto; max-width: 100%; height: auto; }
pre, .code { font: 13px/1.5 ui-monospace, Menlo, Consolas, monospace; tab-size: 4; white-space: pre-wrap; }
pre { margin: 0; padding: 10px 12px; background: #f4f5f7; max-height: 480px; overflow: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 2px 14px 2px 0; text-align: left; vertical-align: top; }
th, .quiet { color: #59616b; font-size: 13px; font-weight: normal; }
th, .number, .word { white-space: nowrap; }
.number, .values td, .values th { text-align: right; }
.values td { white-space: nowrap; font-size: 13px; }
.scroll { overflow-x: auto; }
.verdict { padding: 8px 14px; border-left: 5px solid #1d7a3e; background: #edf7f0; }
.verdict.wrong { border-color: #b3261e; background: #fceeed; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(170px, 1fr)); gap: 12px; margin: 16px 0; }
.figures div { padding: 10px 14px; background: #f4f5f7; }
.figures b { display: block; font-size: 22px; }
.split, .source { width: 100%; }
.split td { vertical-align: middle; font-size: 13px; }
.split td:last-child { width: 100%; padding-right: 0; }
.bar { display: flex; height: 14px; outline: 1px solid #d5d9de; }
.key { display: inline-block; margin-right: 16px; font-size: 13px; }
.key i { display: inline-block; margin-right: 5px; width: 11px; height: 11px; outline: 1px solid #b4bac2; }
.launch { background: #084082; }
.operandWait { background: #c4661a; }
.ackWait { background: #a795d1; }
.networkWait { background: #7fd0bd; }
.configure { background: #f3dd8e; }
.idle { background: #f6f7f8; }
.time { min-width: 1px; height: 14px; }
.modelled { background: #c4661a; }
.measured { background: #3f9d88; }
.published { background: #a795d1; }
.source td { padding-top: 0; padding-bottom: 0; font-size: 13px; }
.source .code { width: 100%; }
.source .hot { background: #f1f6fc; }
.heat { margin-top: 5px; width: 70px; }
.heat div { height: 10px; min-width: 1px; }
`;
