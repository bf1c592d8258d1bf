import type { InstructionSet } from "./arch/instruction-set.ts";
import type { Architecture } from "./arch/schema.ts";
import { ChainDecoder, type DecodedChain } from "./decode-chain.ts";
import type { Chain } from "./isa/chain.ts";
import { type Configuration, configurationOf, type Packets } from "./isa/configuration.ts";
import { type AddressRun, type ResolvedChain, resolveChain } from "./isa/resolve.ts";
import { inputsNamedBy, inputsShaping } from "./isa/terms.ts";
import { NONE } from "./none.ts";

/** A launch that differs from a decoded one only in its addresses and initial values. */
function readdressed(decoded: DecodedChain, source: ResolvedChain): DecodedChain {
  const transfers = decoded.transfers.map((transfer) => {
    const { inputs, outputs } = source.parts[transfer.part];
    const runs: readonly AddressRun[] = transfer.route ? inputs : outputs;
    return transfer.taps.length === 0 ? transfer : { ...transfer, runs: transfer.taps.map((tap) => runs[tap]) };
  });
  const parts = decoded.parts.map((part, index) => ({
    ...part,
    source: source.parts[index],
    inputs: part.inputs.map(({ id }) => transfers[id]),
    drains: part.drains.map((drain, at) => ({ ...drain, address: source.parts[index].drains[at].address })),
  }));
  return { ...decoded, source, parts, transfers };
}

/** A chain in the metadata store. It is decoded again only when an input that sets its iterations has changed. */
export class ChainTemplate {
  readonly source: Chain;
  /** By part. */
  readonly configurations: Configuration[];
  /** It keeps the timing that it had: it is sent whole at each launch, and its CEs ask memory in every iteration. */
  readonly isVersion1: boolean;
  private readonly arch: Architecture;
  private readonly isa: InstructionSet;
  private readonly named: number[];
  private readonly shaping: number[];
  private last: { inputs: readonly number[]; decoded: DecodedChain } | undefined = undefined;

  constructor(source: Chain, launchPackets: Packets[] | undefined, arch: Architecture, isa: InstructionSet) {
    this.source = source;
    this.configurations = launchPackets?.map((first) => ({ first, again: first })) ?? source.parts.map(configurationOf);
    this.isVersion1 = launchPackets !== undefined;
    this.arch = arch;
    this.isa = isa;
    this.named = inputsNamedBy(source);
    this.shaping = inputsShaping(source);
  }

  decode(inputs: readonly number[]): DecodedChain {
    const { last } = this;
    const isUnchanged = (input: number): boolean => inputs[input] === last?.inputs[input];
    if (last && this.named.every(isUnchanged)) return last.decoded;
    const resolved = resolveChain(this.source, inputs);
    const decoded =
      last && this.shaping.every(isUnchanged)
        ? readdressed(last.decoded, resolved)
        : new ChainDecoder(resolved, this.arch, this.isa).decode();
    for (const part of this.isVersion1 ? decoded.parts : [])
      part.releases = part.producers.flatMap(({ part, first, end }) => (part === NONE ? { first, end, burst: 1 } : []));
    this.last = { inputs, decoded };
    return decoded;
  }
}
