#!/usr/bin/env bash
# Installs the package into empty folders, from its tarball and from a git URL, and uses each as a newcomer would.
# Both are made from the last commit. npm fetches the dependencies.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# expect PATTERN COMMAND...: the command succeeds, and prints the pattern.
expect() {
  local output
  if output=$("${@:2}" 2>&1) && grep -qE "$1" <<<"$output"; then echo "ok    ${*:2}"; else
    printf 'FAIL  %s\n%s\n' "${*:2}" "$output" >&2
    exit 1
  fi
}

# In a terminal of its own, until the run has ended.
watch_qrd() {
  { for _ in $(seq 120); do grep -qs verified screen && break || sleep 0.5; done; printf q; } |
    CI=false script -qefc 'stty cols 120 rows 40; fabric watch qrd' screen
}

try() {
  echo "from $2"
  mkdir "$scratch/$1" && cd "$scratch/$1"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --silent --no-audit --no-fund --prefer-offline "$2"
  for tool in esbuild tsx typescript vitest; do [ ! -e "node_modules/$tool" ] || { echo "$tool was installed" >&2; exit 1; }; done
  local PATH=$PWD/node_modules/.bin:$PATH
  echo 'export function twice(x: Float64Array) { for (let i = 0; i < x.length; i++) x[i] *= 2; }' >twice.ts
  printf '#include <stdio.h>\n#include <string.h>\nint main(void) { printf("%%d\\n", (int)strlen("fabric")); }\n' >hello.c
  cp node_modules/redefine-fabric/examples/{explore,study}.mjs "$checkout/test/package/consumer.ts" .

  expect '^[0-9]+\.[0-9]+\.[0-9]+$' fabric --version
  expect '^verified' fabric run qrd
  expect '^verified' fabric run twice.ts --size x=4
  # Without this worker a run would still pass, only later.
  expect '^$' node --check node_modules/redefine-fabric/dist/check-worker.js
  expect '^6$' fabric run hello.c --quiet
  expect '<svg' fabric compile qrd --emit hyperops --format svg
  expect 'verified' watch_qrd
  expect '"name":"inorder"' fabric compare qrd --json
  expect '"verified":true.*"verified":true' fabric sweep qrd --vary ces=4,8 --json
  expect '"verified":true' fabric systolic matmul --schedule 1,1,1 --project 0,0,1 --json
  expect '^8x8: [0-9]+ cycles' node explore.mjs
  expect '^fabric: [0-9]+ cycles, [0-9]+ nJ' node study.mjs
  expect 'hopCycles' node -p 'JSON.stringify(require("redefine-fabric/architecture.schema.json"))'
  expect '^$' "$checkout/node_modules/.bin/tsc" --strict --noEmit --module nodenext --target es2022 consumer.ts
}

git clone --quiet "$checkout" "$scratch/clone"
cd "$scratch/clone"
npm ci --silent --no-audit --no-fund --prefer-offline --ignore-scripts
npm pack --silent --pack-destination "$scratch" >/dev/null
try tarball "$(echo "$scratch"/*.tgz)"
try git "git+file://$scratch/clone"
