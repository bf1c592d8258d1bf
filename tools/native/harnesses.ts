/** The code that does the timing. A kernel's harness and a script's follow one method, and read and write the same files. */

/** A sample is the mean of as many calls as take this long, so that the clock's resolution does not matter. */
const SAMPLE_NS = 50_000;
export const SAMPLES = { least: 7, most: 1001, budgetNs: 200_000_000 };
/** Node needs longer, to compile the kernel. */
const WARM_UP_NS = { c: 20_000_000, script: 200_000_000 };

/** What a harness writes to times.json, in nanoseconds. */
export interface Times {
  /** Each is of one call, less the time that reading the clock takes. */
  samples: number[];
  calls: number;
  clock: number;
  /** The last call's results were not the first one's. */
  drifted?: boolean;
}

const C_CLOCK = `
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static long long now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec * 1000000000LL + t.tv_nsec;
}

static double clock_cost(void) {
  double least = 1e18;
  for (int round = 0; round < 20; round++) {
    long long sum = 0;
    for (int i = 0; i < 200; i++) { long long began = now(); sum += now() - began; }
    if (sum / 200.0 < least) least = sum / 200.0;
  }
  return least;
}

static FILE *open_named(const char *variable, const char *mode) {
  FILE *file = fopen(getenv(variable), mode);
  if (!file) _Exit(125);
  return file;
}
`;

/** The kernel's unit gives a place for each argument and for the result, and `fabric_call`. This one cannot be optimised across. */
export const KERNEL_HARNESS = String.raw`${C_CLOCK}
extern struct place { void *at; unsigned long bytes; int changes; } fabric_places[];
extern const int fabric_count;
void fabric_call(void);
static void **inputs, **firsts;

static long long fresh_call(void) {
  for (int i = 0; i < fabric_count; i++)
    if (fabric_places[i].changes) memcpy(fabric_places[i].at, inputs[i], fabric_places[i].bytes);
  long long began = now();
  fabric_call();
  return now() - began;
}

static void *room(unsigned long bytes) {
  void *block;
  if (posix_memalign(&block, 64, bytes + 1)) _Exit(125);
  return block;
}

int main(void) {
  FILE *file = open_named("FABRIC_INPUT", "rb");
  inputs = room(fabric_count * sizeof *inputs);
  firsts = room(fabric_count * sizeof *firsts);
  for (int i = 0; i < fabric_count; i++) {
    struct place *p = fabric_places + i;
    if (fread(inputs[i] = room(p->bytes), 1, p->bytes, file) != p->bytes) return 125;
    memcpy(p->at = p->at ? p->at : room(p->bytes), inputs[i], p->bytes);
  }
  fresh_call();
  file = open_named("FABRIC_OUTPUT", "wb");
  for (int i = 0; i < fabric_count; i++)
    fwrite(memcpy(firsts[i] = room(fabric_places[i].bytes), fabric_places[i].at, fabric_places[i].bytes), 1, fabric_places[i].bytes, file);
  if (fclose(file)) return 125;
  if (!getenv("FABRIC_TIMES")) return 0;
  /* What a kernel prints is not wanted thousands of times. */
  if (!freopen("/dev/null", "w", stdout) || !freopen("/dev/null", "w", stderr)) return 125;

  long long began = now(), warm = 0;
  do { fresh_call(); warm++; } while (now() - began < ${WARM_UP_NS.c});
  long long batch = 1 + ${SAMPLE_NS} * warm / (now() - began), count = 0;
  double cost = clock_cost();
  static double samples[${SAMPLES.most}];
  for (began = now(); count < ${SAMPLES.least} || (count < ${SAMPLES.most} && now() - began < ${SAMPLES.budgetNs}); count++) {
    long long sum = 0;
    for (long long i = 0; i < batch; i++) sum += fresh_call();
    samples[count] = (double)sum / batch - cost;
  }
  int drifted = 0;
  for (int i = 0; i < fabric_count; i++) drifted |= memcmp(firsts[i], fabric_places[i].at, fabric_places[i].bytes);
  file = open_named("FABRIC_TIMES", "w");
  fprintf(file, "{\"calls\":%lld,\"clock\":%f,\"drifted\":%s,\"samples\":[", batch * count, cost, drifted ? "true" : "false");
  for (int i = 0; i < count; i++) fprintf(file, "%s%f", i ? "," : "", samples[i]);
  fputs("]}", file);
  return fclose(file) ? 125 : 0;
}
`;

/** For a whole program, whose timed functions call these as they begin and end. One run is one sample. */
export const PROGRAM_HARNESS = String.raw`${C_CLOCK}
static long long began, total, calls, depth;

int fabric_start(void) {
  if (depth++ == 0) { calls++; began = now(); }
  return 0;
}

void fabric_stop(int *unused) {
  if (--depth == 0) total += now() - began;
}

static void report(void) {
  if (depth > 0) total += now() - began;
  double cost = clock_cost();
  FILE *file = open_named("FABRIC_TIMES", "w");
  fprintf(file, "{\"calls\":%lld,\"clock\":%f,\"samples\":[%f]}", calls, cost, total - calls * cost);
  fclose(file);
}

__attribute__((constructor)) static void prepare(void) {
  now();
  atexit(report);
}
`;

/** Imports the kernel's module, which defines `fabricKernel`, and takes the places from its first argument. */
export const SCRIPT_HARNESS = `
import { readFileSync, writeFileSync } from "node:fs";
globalThis.module = { exports: (globalThis.exports = {}) };
await import("./kernel.mjs");
const { FABRIC_INPUT, FABRIC_OUTPUT, FABRIC_TIMES } = process.env;
const { places, parameters } = JSON.parse(process.argv[2]);
const file = readFileSync(FABRIC_INPUT);
let offset = file.byteOffset;
const inputs = places.map(({ type, bytes }) => new globalThis[type](file.buffer.slice(offset, (offset += bytes))));
const live = inputs.map((input) => input.slice());
const args = parameters.map(({ place, type }) => {
  if (type === "number" || type === "boolean") return type === "number" ? live[place][0] : live[place][0] !== 0;
  return type === "Array" ? (live[place] = [...live[place]]) : live[place];
});
const changing = [...places.keys()].filter((at) => places[at].changes);
const kernel = globalThis.fabricKernel;
const now = () => performance.now() * 1e6;
const result = live.at(-1);

function freshCall() {
  for (const at of changing) {
    if (Array.isArray(live[at])) for (let i = 0; i < inputs[at].length; i++) live[at][i] = inputs[at][i];
    else live[at].set(inputs[at]);
  }
  const began = now();
  const value = kernel(...args);
  const time = now() - began;
  if (typeof value !== "object") result[0] = value;
  return time;
}

freshCall();
const bytesOf = () => Buffer.concat(live.map((each, at) => new Uint8Array(inputs[at].constructor.from(each).buffer)));
writeFileSync(FABRIC_OUTPUT, bytesOf());
let began = now();
let warm = 0;
do { freshCall(); warm++; } while (now() - began < ${WARM_UP_NS.script});
const batch = 1 + Math.floor((${SAMPLE_NS} * warm) / (now() - began));
let clock = Infinity;
for (let round = 0; round < 200; round++) {
  let sum = 0;
  for (let i = 0; i < 200; i++) { const from = now(); sum += now() - from; }
  clock = Math.min(clock, sum / 200);
}
const samples = [];
for (began = now(); samples.length < ${SAMPLES.least} || (samples.length < ${SAMPLES.most} && now() - began < ${SAMPLES.budgetNs}); ) {
  let sum = 0;
  for (let i = 0; i < batch; i++) sum += freshCall();
  samples.push(sum / batch - clock);
}
writeFileSync(FABRIC_TIMES, JSON.stringify({ samples, clock, calls: batch * samples.length }));
`;
