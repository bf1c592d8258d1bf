import { workerData } from "node:worker_threads";
import { decodeReference } from "../../compiler/image/reference.ts";
import { interpret } from "../../compiler/ir/interpret.ts";
import { Memory } from "../../fabric/isa/memory.ts";
import { contentsOf, type Reply, type Request } from "./side-check.ts";

/** The thread of a SideCheck. A fault ends it without a reply; so does the emulation's end. */

const request = workerData as Request;
const memory = new Memory(request.mapped);
for (const { address, bytes } of request.data) memory.bytes.set(bytes, address);
const [entry] = decodeReference(request).functions;
const { result, uninitialised } = interpret(entry, memory, request.words, { maxJumps: Infinity, watchStack: true });
const data = request.data.map(({ address, bytes }) => contentsOf(memory, address, bytes.length));
if (uninitialised.length === 0) request.port.postMessage({ result, data } satisfies Reply);
