`include "fabric.svh"

// Transport: makes the packets of each result, and of each iteration's acknowledgements, one a cycle.
// A packet for this CE takes the bypass, and any other waits until the router's latch is free.
module ce_transport (
    input  logic                                 clk,
    input  logic                                 rst,
    input  logic [TILE_BITS-1:0]                 tile,
    input  logic                                 is_persistent,
    input  logic [SLOTS*INSTRUCTION_BITS-1:0]    instructions,
    input  logic [2*SLOTS*ROUTES*ROUTE_BITS-1:0] routes,
    input  logic [PRODUCERS*PRODUCER_BITS-1:0]   producers,

    input  logic [PRODUCERS:0]                   to_tell,  // the producers, and last the launcher for a new count
    input  iteration_t                           told,
    input  logic                                 queues,   // a launch that has packets to send
    input  age_t                                 delay,
    input  result_t                              launched,
    input  iteration_t                           launched_in,
    output logic [JOB_BITS-1:0]                  free_job,
    output logic                                 empty,
    output logic                                 full,
    output logic                                 nearly_full,

    output logic [JOB_BITS-1:0]                  job,
    input  logic [RESULTS*64-1:0]                values,
    output logic                                 ready,
    output packet_t                              packet,   // without its entry, or its router if that is the access router
    output logic                                 to_support,
    input  logic                                 leaves
);
  wire persistent = PERSISTENCE && is_persistent;

  localparam int DETAIL = PRODUCERS + 1 > RESULT_RECORD_BITS ? PRODUCERS + 1 : RESULT_RECORD_BITS;
  localparam int ROUTE_AT = $clog2(ROUTES + 1);

  logic is_telling, is_last;
  wire tells = PERSISTENCE && is_telling;
  iteration_t iteration;
  logic [DETAIL-1:0] detail;
  result_t result;

  ce_queue #(.WIDTH(33 + DETAIL)) queue (
      .clk, .rst, .adds_ready(to_tell != '0), .ready_entry({1'b1, told, DETAIL'(to_tell)}), .adds_delayed(queues), .delay,
      .delayed_entry({1'b0, launched_in, DETAIL'(launched)}), .pop(leaves && is_last), .empty, .full, .nearly_full, .has_head(ready),
      .head({is_telling, iteration, detail}));
  assign result = detail[RESULT_RECORD_BITS-1:0];
  assign job = result.job;

  // How far the head has come: the producers that it has told; or its destination, and the word for that.
  logic [PRODUCERS:0] already_told;
  logic [ROUTE_AT-1:0] route_at;
  logic high;

  wire [PRODUCERS:0] untold = detail[PRODUCERS:0] & ~already_told;
  wire [PRODUCERS:0] telling = untold & -untold;
  /* verilator lint_off UNUSEDSIGNAL */
  producer_t producer;
  instruction_t instruction;
  route_t route, following;
  destination_t destination, following_destination;
  /* verilator lint_on UNUSEDSIGNAL */

  always_comb begin
    producer = '0;
    for (int at = 0; at < PRODUCERS; at++) if (telling[at]) producer = producer | producers[at*PRODUCER_BITS+:PRODUCER_BITS];
  end

  assign instruction = instructions[result.number[MODE_BITS-1:1]*INSTRUCTION_BITS+:INSTRUCTION_BITS];
  wire [(ROUTES+1)*DESTINATION_BITS-1:0] destinations = ((ROUTES + 1) * DESTINATION_BITS)'(instruction.destinations);
  wire [(ROUTES+1)*ROUTE_BITS-1:0] own_routes = {ROUTE_BITS'(0), routes[result.number*(ROUTES*ROUTE_BITS)+:ROUTES*ROUTE_BITS]};
  assign {following_destination, destination} = destinations[route_at*DESTINATION_BITS+:2*DESTINATION_BITS];
  assign {following, route} = own_routes[route_at*ROUTE_BITS+:2*ROUTE_BITS];

  iteration_t stamp;
  cell_t place;
  assign stamp = route.to == TO_KEPT ? ALWAYS : iteration + 32'(route.lead);
  ring_place ring (.base(route.base), .size(route.last + 1'b1), .iteration(stamp), .place);

  // A load or a store has its address for its first value, and a store its data for its second.
  wire accesses = result.loads || result.stores;
  wire [RESULT_BITS-1:0] which = accesses ? RESULT_BITS'(1) : persistent ? route.result : '0;
  wire is_wide = !result.loads && result.wide[accesses ? '0 : which];
  wire ends_value = high || !is_wide;
  wire has_more = persistent ? following.to != TO_NONE : following_destination.to != SEND_NONE;
  assign is_last = tells ? untold == telling : ends_value && (accesses || !has_more);

  wire [TILE_BITS-1:0] other = tells ? producer.tile : persistent ? route.tile : destination.tile;
  wire [MODE_BITS-1:0] source = persistent ? result.number : result.number >> 1;

  always_comb begin
    packet = '0;
    packet.router = ROUTER_BITS'(other) ^ ROUTER_BITS'(tile);
    packet.side = CONTROL_SIDE;
    packet.data = values[{which, high}*32+:32];
    to_support = 1'b1;
    if (tells) begin
      {packet.tag, packet.data} = {iteration, 32'd0};
      if (telling[PRODUCERS]) {packet.kind, packet.target} = {KIND_RECOUNT, TARGET_BITS'(tile)};
      else if (other != '0) {to_support, packet.kind, packet.target} = {1'b0, KIND_ACKNOWLEDGEMENT, TARGET_BITS'(other)};
      else {packet.side, packet.kind, packet.target} = {MEMORY_SIDE, KIND_REQUEST, source_of(tile, CHANNEL_ACCESS, SOURCE_BITS'(0), 1'b0)};
    end else if (accesses) begin
      packet.side = MEMORY_SIDE;
      packet.kind = persistent ? (result.loads ? KIND_PULL : KIND_PUSH) : result.loads ? KIND_LOAD : KIND_STORE;
      packet.target = source_of(tile, CHANNEL_ACCESS, SOURCE_BITS'(source), high);
      packet.tag = values[31:0];
      if (result.loads) packet.data = iteration;
    end else if (!persistent) begin
      to_support = destination.to == SEND_OUTPUT;
      packet.kind = to_support ? KIND_OUTPUT : KIND_OPERAND;
      packet.target = TARGET_BITS'({destination.target, high});
    end else if (route.to == TO_PORT) begin
      {packet.side, packet.kind, packet.tag} = {MEMORY_SIDE, KIND_PUSH, iteration};
      packet.target = source_of(tile, CHANNEL_PORT, SOURCE_BITS'(route.base), high);
    end else begin
      to_support = route.to == TO_OUTPUT;
      packet.kind = to_support ? KIND_OUTPUT : KIND_VALUE;
      {packet.target, packet.tag} = {TARGET_BITS'({place, high}), stamp};
    end
  end

  logic [ROOM-1:0] taken;
  always_comb begin
    free_job = '0;
    for (int at = ROOM - 1; at >= 0; at--) if (!taken[at]) free_job = JOB_BITS'(at);
  end

  always_ff @(posedge clk) begin
    if (leaves) begin
      already_told <= already_told | telling;
      high <= !ends_value;
      if (ends_value) route_at <= route_at + 1'b1;
    end
    if (rst || leaves && is_last) {already_told, route_at, high} <= '0;
    taken <= rst ? '0 : taken & ~(ROOM'(leaves && is_last && !tells) << job) | ROOM'(queues) << free_job;
  end
endmodule
