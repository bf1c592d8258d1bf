`include "fabric.svh"

// All that a CE has only for persistent pHyperOps: the tables that the launcher fills, and the control that reads them.
module ce_resident (
    input  logic                                  clk,
    input  logic                                  rst,
    input  logic                                  clear,
    input  logic [TILE_BITS-1:0]                  tile,
    input  logic                                  receives,
    /* verilator lint_off UNUSEDSIGNAL */
    input  packet_t                               received,
    /* verilator lint_on UNUSEDSIGNAL */
    output logic [2*SLOTS*ROUTES*ROUTE_BITS-1:0]  routes,
    output logic [(BUFFERS+1)*BUFFER_BITS-1:0]    buffers,
    output logic [PRODUCERS*PRODUCER_BITS-1:0]    producers,

    // The store
    input  logic [WORDS-1:0]                      current,
    input  logic [WORDS-1:0]                      future,
    input  logic [WORDS-1:0]                      early,
    input  logic [WORDS*32-1:0]                   words,
    input  logic [DEPTH*RESULTS*FORWARD_BITS-1:0] in_flight,
    output cell_t                                 stop_place,
    input  iteration_t                            stop_tag,
    output logic [3*PORT_BITS-1:0]                writes,
    output logic                                  advance,
    output iteration_t                            upcoming_after,

    // Launch and Execute
    input  logic [SLOW_UNITS-1:0]                 busy_units,
    input  logic                                  held,
    output logic                                  launches,
    output logic [MODE_BITS-1:0]                  number,
    output mode_t                                 mode,
    output iteration_t                            launching,
    output logic [INPUTS*CELL_BITS-1:0]           operand_places,
    input  logic                                  launch_updates,
    input  logic                                  launch_signed,
    input  word_t                                 address,
    input  value_t                                update,
    output value_t                                looked_up,

    // Transport
    input  logic                                  empty,
    input  logic                                  full,
    input  logic                                  nearly_full,
    input  logic                                  pushes,  // a word leaves to be stored
    output logic [PRODUCERS:0]                    to_tell,
    output iteration_t                            told,
    output logic                                  drain_ready,
    output packet_t                               drain_packet,
    input  logic                                  drain_leaves,
    output logic                                  done
);
  header_t header;
  logic [WINDOWS*WINDOW_BITS-1:0] windows;
  logic [2*SLOTS*MODE_RECORD_BITS-1:0] modes;
  logic [RELEASES*RELEASE_BITS-1:0] releases;
  logic [RECEIPTS*RECEIPT_BITS-1:0] receipts;
  logic [DRAINS*DRAIN_BITS-1:0] drains;
  logic [OUTPUTS*OUTPUT_BITS-1:0] outputs;
  logic [ARRAYS*ARRAY_BITS-1:0] arrays;

  wire configures = receives && received.kind == KIND_MODE;
  ce_tables tables (
      .clk, .clear(rst || configures && received.target == '0), .write(configures), .address(received.target), .data(received.data),
      .header, .windows, .buffers, .modes, .routes, .producers, .releases, .receipts, .drains, .outputs, .arrays);

  /* verilator lint_off UNUSEDSIGNAL */
  mode_t each_mode;
  receipt_t each_receipt;
  route_t each_route;
  buffer_t stop_buffer;
  value_t stop_value;
  /* verilator lint_on UNUSEDSIGNAL */
  logic [WINDOWS:0] used, was_open, is_open;
  always_comb begin
    used = (WINDOWS + 1)'(1) << header.stop_window;
    for (int at = 0; at < 2 * SLOTS; at++) begin
      each_mode = modes[at*MODE_RECORD_BITS+:MODE_RECORD_BITS];
      used = used | (WINDOWS + 1)'(1) << each_mode.window;
    end
    for (int at = 0; at < RECEIPTS; at++) begin
      each_receipt = receipts[at*RECEIPT_BITS+:RECEIPT_BITS];
      used = used | (WINDOWS + 1)'(1) << each_receipt.window;
    end
  end

  // The end of an iteration
  logic running, launched_all, recount;
  iteration_t iteration, upcoming, next, trips, stop_stamp;
  logic [(WINDOWS+1)*32-1:0] firsts, limits;
  logic [BUFFERS:0] filled;
  logic [RECEIPTS-1:0] missing;

  for (genvar at = 0; at < RECEIPTS; at++) begin : awaited
    ce_receipt check (
        .receipt(receipts[at*RECEIPT_BITS+:RECEIPT_BITS]), .buffers, .filled, .is_open(was_open), .iteration, .current, .future,
        .missing(missing[at]));
  end

  assign stop_buffer = buffers[header.stop_buffer*BUFFER_BITS+:BUFFER_BITS];
  assign stop_stamp  = iteration - 32'(stop_buffer.delay);
  ring_place stop_ring (.base(stop_buffer.base), .size(stop_buffer.size), .iteration(stop_stamp), .place(stop_place));
  ce_forward stop_read (.place(stop_place), .words, .in_flight, .value(stop_value));

  ce_sequencer sequencer (
      .clk, .clear, .windows, .used, .stop_window(header.stop_window), .counts(receives && received.kind == KIND_COUNT),
      .count(received.data[COUNTER_BITS-1:0]), .launched_all, .may_end(missing == '0 && !full),
      .stop_arrived(stop_tag == stop_stamp || stop_tag == ALWAYS || stop_buffer.fill == FILL_PRESET),
      .stop_early(early[$clog2(WORDS)'(stop_place)]), .says_stop((stop_value[31:0] != '0) == header.stop_on),
      .running, .iteration, .upcoming, .advance, .next, .recount, .trips, .was_open, .is_open, .firsts, .limits);
  assign upcoming_after = advance ? next + 32'd1 : upcoming;
  assign launching = launched_all ? upcoming : iteration;

  logic [(1<<TILE_BITS)-1:0] behind, unfinished;
  logic [PRODUCERS-1:0] due;
  ce_pacing pacing (
      .clk, .clear, .producers, .releases, .firsts, .limits, .depth(32'(header.depth)),
      .acknowledged(receives && received.kind == KIND_ACKNOWLEDGEMENT), .consumer(received.target[TILE_BITS-1:0]), .consumed(received.tag),
      .launching, .behind, .unfinished, .advance, .next, .due);
  assign to_tell = advance ? {recount, due} : '0;
  assign told = next - 32'd1;

  // The next launch
  logic [BUFFERS:0] buffer_ready;
  logic [(BUFFERS+1)*CELL_BITS-1:0] buffer_places;
  logic [2*SLOTS-1:0] unit_busy;
  wire [WORDS-1:0] present = launched_all ? future : current;

  assign {buffer_ready[0], buffer_places[0+:CELL_BITS]} = {1'b1, CELL_BITS'(0)};
  for (genvar at = 1; at <= BUFFERS; at++) begin : operands
    ce_buffer state (
        .buffer(buffers[at*BUFFER_BITS+:BUFFER_BITS]), .iteration(launching), .filled(filled[at]), .present, .early,
        .place(buffer_places[at*CELL_BITS+:CELL_BITS]), .ready(buffer_ready[at]));
  end
  for (genvar at = 0; at < 2 * SLOTS; at++) begin : units
    slow_unit_rom rom (.op(modes[at*MODE_RECORD_BITS+:OP_BITS]), .busy_units, .busy(unit_busy[at]));
  end

  // Nothing launches in the cycle of a jump over iterations, as each ring's place is yet to be found.
  wire begins = advance && next == upcoming && !recount && !(to_tell != '0 && nearly_full);
  ce_scheduler scheduler (
      .clk, .clear, .modes, .routes, .is_open, .buffer_ready, .behind, .unit_busy, .advance,
      .may_launch(running && !held && !full && (!launched_all || begins)), .launched_all, .launches, .number);

  assign mode = modes[number*MODE_RECORD_BITS+:MODE_RECORD_BITS];
  wire [OPERANDS*BUFFER_NUMBER_BITS-1:0] read = mode.operands;
  for (genvar at = 0; at < INPUTS; at++) begin : reads
    assign operand_places[at*CELL_BITS+:CELL_BITS] = buffer_places[read[at*BUFFER_NUMBER_BITS+:BUFFER_NUMBER_BITS]*CELL_BITS+:CELL_BITS];
  end
  wire unused_ordering = ^read;

  ce_arrays copies (
      .clk, .clear, .arrays, .buffers, .filled, .fills(receives && received.kind == KIND_ELEMENT),
      .fill_target(received.target[$clog2(ARRAYS):0]), .fill_element(received.tag[CELL_BITS+1:0]), .fill_data(received.data),
      .words, .fill_write(writes[0+:PORT_BITS]),
      .launch_updates, .launch_signed, .launch_buffer(read[BUFFER_NUMBER_BITS+:BUFFER_NUMBER_BITS]), .address, .update,
      .looked_up, .update_writes(writes[PORT_BITS+:2*PORT_BITS]));

  // The end of the loop
  word_t stored_words;
  logic all_stored, can_drain, drained, has_consumers;
  wire stops = header.stop_window != '0;
  wire closes = stops && stored_words != '0;

  ce_drain epilogue (
      .clk, .clear, .tile, .drains, .outputs, .arrays, .buffers, .trips, .closes, .stored_words, .early,
      .words, .in_flight, .ready(can_drain), .packet(drain_packet), .leaves(drain_leaves),
      .done(drained));
  assign drain_ready = can_drain && empty && to_tell == '0 && (advance ? next : iteration) == ENDED;

  always_ff @(posedge clk) begin
    if (pushes) stored_words <= stored_words + 32'd1;
    if (receives && received.kind == KIND_STORED) all_stored <= 1'b1;
    if (clear) {stored_words, all_stored} <= '0;
  end

  // The consumers of a loop that is stopped cannot know which acknowledgement is the last that it needs, so it awaits them all.
  always_comb begin
    has_consumers = 1'b0;
    each_route = '0;
    if (stops && iteration == ENDED)
      for (int at = 0; at < 2 * SLOTS * ROUTES; at++) begin
        each_route = routes[at*ROUTE_BITS+:ROUTE_BITS];
        if (unfinished[each_route.tile]) has_consumers = 1'b1;
      end
  end
  assign done = iteration == ENDED && drained && !has_consumers && (all_stored || !header.storing && !closes);
endmodule
