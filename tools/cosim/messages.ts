import { PORTS, routerOf, tileName } from "../../fabric/arch/topology.ts";
import { Channel, channelOfSource, sourceOf, tileOfSource } from "../../fabric/isa/encoding.ts";
import { Field, Kind, type Packet, type PacketPool } from "../../fabric/noc/packets.ts";
import type { Design } from "../rtl/design.ts";
import { KIND_NAMES } from "../rtl/files.ts";

/** A packet as the hardware has it, and the end point that it is at: eight words, in the order of harness.cpp. */
export enum Message {
  end,
  data,
  tag,
  target,
  entry,
  kind,
  side,
  router,
  length,
}

function kinds(...list: Kind[]): number {
  return list.reduce((mask, kind) => mask | (1 << kind), 0);
}

const FROM_CE_TO_MEMORY = kinds(Kind.load, Kind.store, Kind.request, Kind.pull, Kind.push, Kind.close);
const WITHOUT_DATA = kinds(Kind.load, Kind.stored, Kind.finished, Kind.recount, Kind.acknowledgement, Kind.request);
const TAGGED =
  (FROM_CE_TO_MEMORY ^ kinds(Kind.close)) | kinds(Kind.value, Kind.element, Kind.acknowledgement, Kind.descriptor);

function is(kind: number, among: number): boolean {
  return ((among >> kind) & 1) === 1;
}

/** Zeroes the fields that mean nothing in a packet of its kind. */
export function tidy(words: Int32Array, at: number): void {
  if (is(words[at + Message.kind], WITHOUT_DATA)) words[at + Message.data] = 0;
  if (!is(words[at + Message.kind], TAGGED)) words[at + Message.tag] = 0;
}

/** The tag of a load or a store is its address. */
function isAccess(kind: Kind, source: number): boolean {
  return kind !== Kind.request && (channelOfSource(source) & 3) === Channel.access;
}

export function writeMessage(
  design: Design,
  packets: Int32Array,
  packet: Packet,
  end: number,
  words: Int32Array,
  at: number,
): void {
  const [kind, to, source] = [packets[packet | Field.kind], packets[packet | Field.to], packets[packet | Field.source]];
  const iteration = packets[packet | Field.iteration];
  words[at + Message.end] = end;
  words[at + Message.data] = kind === Kind.pull ? iteration : packets[packet | Field.data];
  words[at + Message.tag] = kind === Kind.descriptor ? source : iteration;
  words[at + Message.target] = packets[packet | Field.target];
  words[at + Message.entry] = packets[packet | Field.entry];
  words[at + Message.kind] = kind;
  words[at + Message.side] = to & (PORTS - 1);
  words[at + Message.router] = routerOf(to);
  if (is(kind, FROM_CE_TO_MEMORY)) {
    const word = kind === Kind.request ? 0 : packets[packet | Field.target];
    words[at + Message.target] =
      (((channelOfSource(source) << design.sizes.TILE_BITS) | tileOfSource(source)) << 1) | word;
    if (isAccess(kind, source)) words[at + Message.tag] = packets[packet | Field.address];
  }
  tidy(words, at);
}

export function readMessage({ sizes }: Design, pool: PacketPool, words: Int32Array, at: number): Packet {
  const [kind, target, tag, data] = [Message.kind, Message.target, Message.tag, Message.data].map(
    (field) => words[at + field],
  );
  const packet = pool.take(kind, words[at + Message.end], words[at + Message.entry], target, data);
  pool.set(packet, Field.iteration, kind === Kind.pull ? data : tag);
  if (kind === Kind.descriptor) pool.set(packet, Field.source, tag);
  else if (is(kind, FROM_CE_TO_MEMORY)) {
    const channel = target >> (sizes.TILE_BITS + 1);
    pool.address(packet, sourceOf((target >> 1) & ((1 << sizes.TILE_BITS) - 1), channel & 3, channel >> 2), tag);
    pool.set(packet, Field.target, target & 1);
  }
  return packet;
}

/** The quiet NaNs without a payload, as a float and as the high word of a double. */
const PLAIN_NANS = [0x7fc00000, 0x7ff80000];

/** Which NaN an operation on two of them gives is up to the host and its compiler, so the sign of one may differ. */
export function areAlike(a: Int32Array, atA: number, b: Int32Array, atB: number): boolean {
  for (let field = 0; field < Message.length; field++) {
    const [x, y] = [a[atA + field], b[atB + field]];
    if (x !== y && !(field === Message.data && (x ^ y) << 1 === 0 && PLAIN_NANS.includes(x & 0x7fffffff))) return false;
  }
  return true;
}

export function endName({ arch, routes }: Design, end: number): string {
  const [router, { tiles }] = [routerOf(end), routes.topology];
  if (router < tiles) return `tile ${tileName(arch.cols, router)}`;
  return `access router ${router - tiles} (${end % PORTS === 2 ? "memory" : "control"})`;
}

export function messageText(design: Design, words: Int32Array, at: number): string {
  const hex = (field: Message): string => `0x${(words[at + field] >>> 0).toString(16)}`;
  const to = endName(design, PORTS * words[at + Message.router] + words[at + Message.side]);
  const kind = KIND_NAMES[words[at + Message.kind]] ?? `kind ${words[at + Message.kind]}`;
  return `${kind} to ${to}, entry ${words[at + Message.entry]}, target ${hex(Message.target)}, tag ${hex(Message.tag)}, data ${hex(Message.data)}`;
}
