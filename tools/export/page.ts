import { type Content, markup } from "./markup.ts";
import { STYLE } from "./style.ts";

/** A whole HTML page, which may load nothing and run nothing. */
export function pageOf(title: string, body: Content): string {
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<h1>${title}</h1>
${body}</body>
</html>
`.text;
}
