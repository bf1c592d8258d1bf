`include "fabric.svh"

// Indirect addressing: copies of arrays in the scratchpad. Memory fills them an element at a time, and a lookup or an
// update uses one in the cycle after its launch. An address that is not an element's reads as zero, and writes nothing.
module ce_arrays (
    input  logic                               clk,
    input  logic                               clear,
    input  logic [ARRAYS*ARRAY_BITS-1:0]       arrays,
    input  logic [(BUFFERS+1)*BUFFER_BITS-1:0] buffers,
    input  logic [WORDS*32-1:0]                words,
    output logic [BUFFERS:0]                   filled,

    input  logic                               fills,        // a word of an element has come
    input  logic [$clog2(ARRAYS):0]            fill_target,  // twice its array's number, plus the word
    input  logic [CELL_BITS+1:0]               fill_element,
    input  word_t                              fill_data,
    output port_t                              fill_write,

    input  logic                               launch_updates,
    input  logic                               launch_signed,
    input  logic [BUFFER_NUMBER_BITS-1:0]      launch_buffer,
    input  word_t                              address,
    input  value_t                             update,
    output value_t                             looked_up,
    output logic [2*PORT_BITS-1:0]             update_writes
);
  localparam int COUNT_BITS = CELL_BITS + 2;

  /* verilator lint_off UNUSEDSIGNAL */
  array_t each, filling;
  buffer_t filling_buffer, used_buffer;
  /* verilator lint_on UNUSEDSIGNAL */
  array_t used;
  logic [ARRAYS*COUNT_BITS-1:0] arrived;
  logic [BUFFER_NUMBER_BITS-1:0] number;
  logic updates, is_signed;

  always_ff @(posedge clk) begin
    for (int at = 0; at < ARRAYS; at++)
      if (fills && fill_target >> 1 == ($clog2(ARRAYS) + 1)'(at)) arrived[at*COUNT_BITS+:COUNT_BITS] <= arrived[at*COUNT_BITS+:COUNT_BITS] + 1'b1;
    if (clear) arrived <= '0;
    {updates, is_signed, number} <= {launch_updates, launch_signed, launch_buffer};
  end

  always_comb begin
    filled = '0;
    used   = '0;
    for (int at = 0; at < ARRAYS; at++) begin
      each = arrays[at*ARRAY_BITS+:ARRAY_BITS];
      if (arrived[at*COUNT_BITS+:COUNT_BITS] == each.elements << (each.shift == 2'd3)) filled = filled | (BUFFERS + 1)'(1) << each.buffer;
      if (each.buffer == number) used = each;
    end
  end

  cell_t fill_place;
  word_t fill_stored;
  assign fill_stored = words[fill_place*32+:32];
  assign filling = arrays[fill_target[$clog2(ARRAYS):1]*ARRAY_BITS+:ARRAY_BITS];
  assign filling_buffer = buffers[filling.buffer*BUFFER_BITS+:BUFFER_BITS];
  assign fill_place = filling_buffer.base + cell_of_element(fill_element, filling.shift);
  assign fill_write = {fills, address_of(fill_place, fill_target[0]), with_element(fill_stored, fill_data, fill_element[1:0], filling.shift)};

  word_t offset, element, low;
  cell_t place;
  value_t stored;
  store_read port (.words, .place, .value(stored));
  assign used_buffer = buffers[used.buffer*BUFFER_BITS+:BUFFER_BITS];
  assign offset = address - used.address;
  assign element = offset >> used.shift;
  assign place = used_buffer.base + cell_of_element(element[CELL_BITS+1:0], used.shift);
  assign low = element_in(stored[31:0], element[1:0], used.shift);

  wire is_inside = element < 32'(used.elements) && element << used.shift == offset;
  wire [31:0] sign = !is_signed || used.shift[1] ? '0 : used.shift[0] ? {{16{low[15]}}, 16'b0} : {{24{low[7]}}, 8'b0};
  assign looked_up = is_inside && !updates ? {stored[63:32], low | sign} : '0;
  assign update_writes = {
    updates && is_inside && used.shift == 2'd3, address_of(place, 1'b1), update[63:32],
    updates && is_inside, place, with_element(stored[31:0], update[31:0], element[1:0], used.shift)
  };
endmodule
