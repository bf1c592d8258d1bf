`include "fabric.svh"

// One stream context of the load/store unit: the descriptor of a stream and of its taps, and the addresses that they make.
// It takes the launcher's descriptor words as they are, for a CE whose only stream this is.
//
// An input stream offers a read a cycle, of all that the CE has asked for, the lowest tap first. An output stream gives
// the address for what a port sends in an iteration, or for a drain.
module stream_context (
    input  logic                   clk,
    input  logic                   clear,    // forget the descriptor
    input  logic                   restart,  // a new launch begins with it
    input  logic                   write,
    input  logic [TARGET_BITS-1:0] word,
    input  word_t                  data,
    input  logic                   requests,
    input  iteration_t             asked,    // the last iteration that the CE has room for
    input  logic                   stores,
    input  logic                   is_drain,
    input  cell_t                  channel,  // the port, or the drain
    input  iteration_t             made_in,
    output logic                   valid,
    output word_t                  address,
    output logic [3:0]             element,
    output cell_t                  place,    // for a read: the CE's cell, or the number of its array
    output iteration_t             stamp,    // and the iteration that the value is for, or its place in the array
    input  logic                   takes     // a bank has taken the read
);
  localparam int TAP_AT = $clog2(TAPS);

  stream_t stream;
  logic [DIMENSIONS*DIMENSION_BITS-1:0] dimensions;
  logic [TAPS*TAP_BITS-1:0] taps;
  logic [(TAPS+1)*SPAN_BITS-1:0] spans;
  stream_descriptor descriptor (.clk, .clear, .write, .address(word), .data, .stream, .dimensions, .taps, .spans);

  // A request releases up to the end of its burst.
  iteration_t released;
  cell_t into_burst;
  ring_place burst (.base(CELL_BITS'(0)), .size(stream.last + 1'b1), .iteration(asked), .place(into_burst));

  /* verilator lint_off UNUSEDSIGNAL */
  tap_t each, tap;
  /* verilator lint_on UNUSEDSIGNAL */
  span_t span;
  logic [TAPS*32-1:0] taken;
  logic [TAP_AT-1:0] chosen;
  iteration_t first, step, sent_in, iteration;
  logic is_due;

  always_comb begin
    {valid, chosen, iteration} = '0;
    for (int at = TAPS - 1; at >= 0; at--) begin
      each = taps[at*TAP_BITS+:TAP_BITS];
      span = spans[each.window*SPAN_BITS+:SPAN_BITS];
      {first, step} = {32'(span.first), taken[at*32+:32]};
      // All of an array goes in the first iteration of its window.
      sent_in = first - 32'(each.lead) + (each.serves == TAP_RING ? step : '0);
      if (!stores) is_due = each.serves != TAP_NONE && each.serves < TAP_PORT && step < 32'(span.length) && sent_in < released;
      else if (is_drain) is_due = each.serves == TAP_DRAIN && each.base == channel;
      else is_due = each.serves == TAP_PORT && each.base == channel && made_in - first < 32'(span.length);
      if (is_due) {valid, chosen, iteration} = {1'b1, TAP_AT'(at), !stores ? first + step : is_drain ? 32'd0 : made_in};
    end
  end
  assign tap = taps[chosen*TAP_BITS+:TAP_BITS];

  // A stride has its sign in its lowest bit.
  function automatic word_t stride_of(input word_t field);
    stride_of = {1'b0, field[31:1]} ^ {32{field[0]}};
  endfunction

  // Places are counted through the block's dimensions, the first fastest.
  dimension_t dimension;
  logic [5:0] rest, count, index;
  always_comb begin
    address = stream.base + iteration * stride_of(stream.stride);
    rest = 6'(tap.place);
    for (int at = 0; at < DIMENSIONS; at++) begin
      dimension = dimensions[at*DIMENSION_BITS+:DIMENSION_BITS];
      count = 6'(dimension.last) + 6'd1;
      index = rest % count;
      address = address + 32'(index) * stride_of(dimension.stride);
      rest = rest / count;
    end
  end

  assign element = stream.element;
  assign stamp = tap.serves == TAP_RING ? iteration : tap.serves == TAP_ARRAY ? taken[chosen*32+:32] : ALWAYS;
  ring_place ring (.base(tap.base), .size(tap.last + 1'b1), .iteration, .place);

  always_ff @(posedge clk) begin
    if (requests) released <= asked - 32'(into_burst) + 32'(stream.last) + 32'd1;
    for (int at = 0; at < TAPS; at++) if (takes && !stores && chosen == TAP_AT'(at)) taken[at*32+:32] <= taken[at*32+:32] + 32'd1;
    if (clear || restart) {released, taken} <= '0;
  end

  wire unused_counts = ^{stream.dimensions, stream.taps};  // they part one stream's records from the next one's
endmodule
