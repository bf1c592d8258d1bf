`include "fabric.svh"

// What a persistent pHyperOp sends after its last iteration, a word a cycle: its drains to memory; and, if it was
// stopped, its results to the forwarder, and to memory the number of words that it has sent to be stored.
module ce_drain (
    input  logic                                  clk,
    input  logic                                  clear,
    input  logic [TILE_BITS-1:0]                  tile,
    input  logic [DRAINS*DRAIN_BITS-1:0]          drains,
    input  logic [OUTPUTS*OUTPUT_BITS-1:0]        outputs,
    input  logic [ARRAYS*ARRAY_BITS-1:0]          arrays,
    input  logic [(BUFFERS+1)*BUFFER_BITS-1:0]    buffers,
    input  iteration_t                            trips,
    input  logic                                  closes,
    input  word_t                                 stored_words,
    input  logic [WORDS-1:0]                      early,
    input  logic [WORDS*32-1:0]                   words,
    input  logic [DEPTH*RESULTS*FORWARD_BITS-1:0] in_flight,
    output logic                                  ready,
    output packet_t                               packet,  // without its router and entry
    input  logic                                  leaves,
    output logic                                  done
);
  localparam int DRAIN_AT = $clog2(DRAINS + 1), OUTPUT_AT = $clog2(OUTPUTS + 1);

  logic [DRAIN_AT-1:0] drain_at;
  logic [OUTPUT_AT-1:0] output_at;
  logic [CELL_BITS+1:0] element;
  logic high, closed;

  drain_t drain;
  output_t result;
  /* verilator lint_off UNUSEDSIGNAL */
  buffer_t buffer;
  array_t each, array;
  /* verilator lint_on UNUSEDSIGNAL */
  wire [(DRAINS+1)*DRAIN_BITS-1:0] all_drains = {DRAIN_BITS'(0), drains};
  wire [(OUTPUTS+1)*OUTPUT_BITS-1:0] all_outputs = {OUTPUT_BITS'(0), outputs};
  assign drain  = all_drains[drain_at*DRAIN_BITS+:DRAIN_BITS];
  assign result = all_outputs[output_at*OUTPUT_BITS+:OUTPUT_BITS];

  wire is_drain = drain.buffer != '0;
  wire is_result = !is_drain && result.buffer != '0;
  wire [BUFFER_NUMBER_BITS-1:0] number = is_drain ? drain.buffer : result.buffer;
  assign buffer = buffers[number*BUFFER_BITS+:BUFFER_BITS];

  // A single value is taken as an array of one word, or two.
  always_comb begin
    array = '0;
    array.shift = 2'd2;
    array.elements = (CELL_BITS + 2)'(1);
    for (int at = 0; at < ARRAYS; at++) begin
      each = arrays[at*ARRAY_BITS+:ARRAY_BITS];
      if (is_drain && each.buffer == number) array = each;
    end
  end

  cell_t first, place;
  value_t value;
  ce_forward forward (.place, .words, .in_flight, .value);
  ring_place ring (.base(buffer.base), .size(buffer.size), .iteration(32'(result.from) + trips - 32'd1), .place(first));
  assign place = first + cell_of_element(element, array.shift);

  assign done  = !is_drain && !is_result && (closed || !closes);
  assign ready = is_drain || is_result ? !early[$clog2(WORDS)'(first)] : !done;

  always_comb begin
    packet = '0;
    packet.side = is_result ? CONTROL_SIDE : MEMORY_SIDE;
    packet.kind = is_drain ? KIND_PUSH : is_result ? KIND_OUTPUT : KIND_CLOSE;
    packet.data = high ? value[63:32] : element_in(value[31:0], element[1:0], array.shift);
    if (is_drain) {packet.target, packet.tag} = {source_of(tile, CHANNEL_DRAIN, SOURCE_BITS'(drain_at), high), 32'(element)};
    else if (is_result) packet.target = TARGET_BITS'({result.number, high});
    else {packet.target, packet.data} = {source_of(tile, CHANNEL_ACCESS, SOURCE_BITS'(0), 1'b0), stored_words};
  end

  always_ff @(posedge clk) begin
    if (leaves) begin
      high <= buffer.wide && !high;
      if (high || !buffer.wide) begin
        element <= element + 1'b1 == array.elements ? '0 : element + 1'b1;
        if (is_drain && element + 1'b1 == array.elements) drain_at <= drain_at + 1'b1;
        if (is_result) output_at <= output_at + 1'b1;
        if (!is_drain && !is_result) closed <= 1'b1;
      end
    end
    if (clear) {drain_at, output_at, element, high, closed} <= '0;
  end
endmodule
