import { alignOf, alignUp, type CType, fixedSizeOf, type Layout, type Member } from "./types.ts";

/** Where the members of a struct or union lie: the System V rules, with gcc's for `packed`, `aligned` and `#pragma pack`. */

/** What attributes ask of a member, or of the whole. */
export interface Placing {
  packed?: boolean;
  align?: number;
}

export interface Field extends Placing {
  name?: string;
  type: CType;
  /** It makes the member a bit-field. */
  width?: number;
}

/** Completes the layout. `pack` is that of `#pragma pack`, which caps the alignment of every member. */
export function layOut(layout: Layout, fields: readonly Field[], whole: Placing, pack: number): Member[] {
  let bits = 0;
  let end = 0;
  layout.members = [];
  layout.align = whole.align ?? 1;
  for (const { name, type, width, align: asked, packed: own } of fields) {
    const size = fixedSizeOf(type) ?? 0;
    const packed = own || whole.packed;
    // Under the pragma, a packed bit-field still aligns the whole as its type would.
    const natural = packed && (width === undefined || pack === Infinity) ? 1 : alignOf(type);
    const align = Math.min(pack, Math.max(natural, asked ?? 1));
    if (layout.keyword === "union") bits = 0;
    if (width === undefined) {
      bits = alignUp(bits, 8 * align);
      layout.members.push({ name, type, offset: bits / 8 });
      bits += 8 * size;
    } else {
      const isTight = packed || pack < Infinity;
      const boundary = 8 * alignOf(type);
      if (asked) bits = alignUp(bits, 8 * Math.min(pack, asked));
      if (width === 0 || (!isTight && (bits % boundary) + width > 8 * size)) bits = alignUp(bits, boundary);
      // A unit of the member's type might then reach past the struct, or not hold all the bits.
      const byBytes = isTight || boundary !== 8 * size;
      const shift = bits % (byBytes ? 8 : 8 * size);
      const bitField = { shift, width, ...(byBytes && { bytes: Math.ceil((shift + width) / 8) }) };
      if (name) layout.members.push({ name, type, offset: (bits - shift) / 8, bitField });
      bits += width;
    }
    if (name || width === undefined) layout.align = Math.max(layout.align, align);
    end = Math.max(end, bits);
  }
  layout.size = alignUp(end, 8 * layout.align) / 8;
  return layout.members;
}
