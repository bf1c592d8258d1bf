import type { InstructionSet } from "./arch/instruction-set.ts";
import type { Architecture } from "./arch/schema.ts";
import { ChainDecoder, type DecodedChain } from "./decode-chain.ts";
import type { Chain } from "./isa/chain.ts";
import { type ResolvedChain, resolveChain } from "./isa/resolve.ts";
import { inputsNamedBy, inputsShaping } from "./isa/terms.ts";

/** A launch that differs from a decoded one only in its addresses and initial values. */
function readdressed(decoded: DecodedChain, source: ResolvedChain): DecodedChain {
  return { ...decoded, source, parts: decoded.parts.map((part, index) => ({ ...part, source: source.parts[index] })) };
}

/** A chain in the metadata store. It is decoded again only when an input that sets its iterations has changed. */
export class ChainTemplate {
  readonly source: Chain;
  private readonly arch: Architecture;
  private readonly isa: InstructionSet;
  private readonly named: number[];
  private readonly shaping: number[];
  private last: { inputs: readonly number[]; decoded: DecodedChain } | undefined = undefined;

  constructor(source: Chain, arch: Architecture, isa: InstructionSet) {
    this.source = source;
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
    this.last = { inputs, decoded };
    return decoded;
  }
}
