`include "fabric.svh"

// A compute element: Launch, Execute and Transport around a store of operands. docs/machine.md has the rules that it keeps.
// It holds either instructions that run once (ce_slots) or a persistent pHyperOp (ce_resident).
module ce (
    input  logic                   clk,
    input  logic                   rst,
    input  logic [TILE_BITS-1:0]   tile,
    input  logic [ROUTER_BITS-1:0] access,
    input  logic                   receives,
    input  packet_t                received,
    input  logic                   can_send,
    output logic                   sends,
    output packet_t                sent,
    output logic                   idle
);
  localparam int WRITES = 2 + (PERSISTENCE ? 3 + 2 * RESULTS : 0);
  localparam int STAMPS = 2 + 2 * RESULTS;

  logic finishes, occupied, persistent;
  logic [ENTRY_BITS-1:0] entry;
  logic [SLOT_BITS+1:0] unacknowledged;  // words that were stored, and that no instruction waits for
  wire clear = rst || finishes;

  // Words for the store: 0 is the bypass, and 1 the router.
  logic bypasses;
  /* verilator lint_off UNUSEDSIGNAL */
  packet_t packet, arriving;
  /* verilator lint_on UNUSEDSIGNAL */
  logic [1:0] arrive, arrive_once;
  logic [2*CELL_BITS-1:0] arrive_at;
  logic [2*SLOT_BITS-1:0] arrive_slots;
  logic [2*PORT_BITS-1:0] arrivals, arrival_stamps;

  always_comb
    for (int port = 0; port < 2; port++) begin
      arriving = port == 0 ? packet : received;
      arrive_once[port] = (port == 0 ? bypasses : receives) && arriving.kind == KIND_OPERAND;
      arrive[port] = (port == 0 ? bypasses : receives) && arriving.kind == KIND_VALUE;
      arrive_at[port*CELL_BITS+:CELL_BITS] = arriving.target[CELL_BITS:1];
      arrive_slots[port*SLOT_BITS+:SLOT_BITS] = arriving.target[SLOT_BITS+2:3];
      arrivals[port*PORT_BITS+:PORT_BITS] = {
        arrive[port] || arrive_once[port], address_of(arriving.target[CELL_BITS:1], arriving.target[0]), arriving.data
      };
      arrival_stamps[port*PORT_BITS+:PORT_BITS] = {arrive[port], address_of(arriving.target[CELL_BITS:1], arriving.target[0]), arriving.tag};
    end

  // Instructions that run once
  logic [SLOTS*INSTRUCTION_BITS-1:0] instructions;
  logic [SLOTS-1:0] unit_busy;
  logic [SLOW_UNITS-1:0] busy_units;
  logic [SLOT_BITS-1:0] slot;
  logic launches_once, done_once;
  instruction_t instruction;

  wire configures = receives && received.kind == KIND_INSTRUCTION;
  ce_instructions records (.clk, .clear, .write(configures), .address(received.target), .data(received.data), .instructions);
  for (genvar at = 0; at < SLOTS; at++) begin : units
    slow_unit_rom rom (.op(instructions[at*INSTRUCTION_BITS+:OP_BITS]), .busy_units, .busy(unit_busy[at]));
  end
  ce_slots slots (
      .clk, .clear, .instructions, .arms(configures && received.target[1:0] == '0), .armed(received.target[SLOT_BITS+1:2]),
      .arrive(arrive_once), .arrive_at(arrive_slots), .unit_busy, .launches(launches_once), .slot, .done(done_once));
  assign instruction = instructions[slot*INSTRUCTION_BITS+:INSTRUCTION_BITS];

  // A persistent pHyperOp
  logic [2*SLOTS*ROUTES*ROUTE_BITS-1:0] routes;
  logic [(BUFFERS+1)*BUFFER_BITS-1:0] buffers;
  logic [PRODUCERS*PRODUCER_BITS-1:0] producers;
  logic [INPUTS*CELL_BITS-1:0] operand_places;
  logic [MODE_BITS-1:0] mode_number;
  logic [PRODUCERS:0] to_tell;
  logic launches_again, advance, drain_ready, done_again, empty, runs, result_ready, leaves;
  iteration_t upcoming, launching, told;
  mode_t mode;
  packet_t drain_packet;
  value_t looked_up;
  cell_t stop_place;
  logic [INPUTS*CELL_BITS-1:0] places;
  logic [WORDS*32-1:0] words;
  logic [WRITES*PORT_BITS-1:0] writes;
  logic [INPUTS*64-1:0] operands;
  logic [DEPTH*RESULTS*FORWARD_BITS-1:0] in_flight;

  // Without persistence, nothing reads these.
  /* verilator lint_off UNUSEDSIGNAL */
  logic [WORDS-1:0] current, future, early;
  logic [2*RESULTS*PORT_BITS-1:0] retired;
  logic [INPUTS*64-1:0] executing;
  logic held, full, nearly_full;
  iteration_t stop_tag;
  operation_t operation;
  /* verilator lint_on UNUSEDSIGNAL */

  wire launch_updates = runs && operation.kind == OPERATION_UPDATE;
  wire launch_signed = operation.variant[0];
  wire pushes = leaves && packet.kind == KIND_PUSH;

  if (PERSISTENCE) begin : persistence
    logic [3*PORT_BITS-1:0] array_writes;

    ce_resident resident (
        .clk, .rst, .clear, .tile, .receives, .received, .routes, .buffers, .producers, .current, .future, .early,
        .words, .in_flight, .stop_place, .stop_tag, .writes(array_writes), .advance, .upcoming_after(upcoming),
        .busy_units, .held, .launches(launches_again), .number(mode_number), .mode, .launching, .operand_places, .launch_updates,
        .launch_signed, .address(executing[31:0]), .update(executing[2*64+:64]), .looked_up, .empty, .full, .nearly_full, .pushes,
        .to_tell, .told, .drain_ready, .drain_packet, .drain_leaves(leaves && !result_ready), .done(done_again));
    assign writes = {arrivals, array_writes, retired};
  end else begin : no_persistence
    wire unused_events = launch_updates || launch_signed || pushes;
    assign {routes, buffers, producers, operand_places, mode_number, to_tell, launches_again, advance, drain_ready, done_again} = '0;
    assign {upcoming, launching, told, mode, drain_packet, looked_up, stop_place} = '0;
    assign writes = arrivals;
  end

  // Launch
  logic [RESULTS*WRITE_BITS-1:0] launch_writes;
  logic [2*RESULTS*PORT_BITS-1:0] launch_stamps;
  logic [JOB_BITS-1:0] free_job, job;
  logic queues;
  age_t delay;
  result_t launched;

  for (genvar at = 0; at < INPUTS; at++) begin : operand_ports
    assign places[at*CELL_BITS+:CELL_BITS] = persistent ? operand_places[at*CELL_BITS+:CELL_BITS] : CELL_BITS'({slot, 2'(at)});
    ce_forward read (.place(places[at*CELL_BITS+:CELL_BITS]), .words, .in_flight, .value(operands[at*64+:64]));
  end
  ce_store #(.WRITES(WRITES), .STAMPS(STAMPS)) store (
      .clk, .clear, .advance, .upcoming, .writes, .stamps({arrival_stamps, launch_stamps}), .words,
      .tag_place(stop_place), .tag(stop_tag), .current, .future);
  ce_launch launch (
      .clk, .clear, .launches(launches_once || launches_again), .is_persistent(persistent), .instruction, .mode,
      .routes(routes[mode_number*(ROUTES*ROUTE_BITS)+:ROUTES*ROUTE_BITS]), .buffers, .iteration(launching), .operands,
      .array_place(places[CELL_BITS+:CELL_BITS]), .operation, .runs, .writes(launch_writes), .stamps(launch_stamps), .queues, .delay,
      .held, .busy_units);
  assign launched.number = persistent ? mode_number : {slot, 1'b0};
  assign launched.loads = runs && operation.kind == OPERATION_LOAD;
  assign launched.stores = runs && operation.kind == OPERATION_STORE;
  assign launched.wide = operation.wide;
  assign launched.job = free_job;

  // Execute
  logic [RESULTS*64-1:0] job_values;
  ce_execute execute (
      .clk, .clear, .runs, .launch_unit(operation.unit), .launch_variant(operation.variant), .launch_operands(operands), .launch_writes,
      .launch_job({queues, free_job}), .arrive, .arrive_at, .operands(executing), .looked_up, .in_flight, .early, .retired,
      .wanted_job(job), .job_values);

  // Transport. When all else has gone, the last packet tells the binder.
  packet_t result_packet;
  logic result_to_support;
  ce_transport transport (
      .clk, .rst, .tile, .is_persistent(persistent), .instructions, .routes, .producers, .to_tell, .told, .queues, .delay, .launched,
      .launched_in(launching), .free_job, .empty, .full, .nearly_full, .job, .values(job_values), .ready(result_ready),
      .packet(result_packet), .to_support(result_to_support), .leaves(leaves && result_ready));

  assign finishes = empty && can_send && (persistent ? done_again : done_once && unacknowledged == '0);
  assign bypasses = result_ready && !result_to_support && result_packet.router == ROUTER_BITS'(tile);
  assign leaves = bypasses || can_send && (result_ready || drain_ready);
  assign sends = finishes || leaves && !bypasses;
  assign packet = result_ready ? result_packet : drain_packet;

  always_comb begin
    sent = packet;
    if (finishes) {sent.side, sent.kind, sent.target} = {CONTROL_SIDE, KIND_FINISHED, TARGET_BITS'(tile)};
    if (!result_ready || result_to_support) sent.router = access;
    sent.entry = entry;
  end

  wire awaits = launches_once && launched.stores && instruction.awaits_store;
  wire is_answered = receives && received.kind == KIND_STORED;
  always_ff @(posedge clk) begin
    unacknowledged <= unacknowledged + ((SLOT_BITS + 2)'(awaits) << operation.wide[0]) - (SLOT_BITS + 2)'(is_answered);
    if (receives) occupied <= 1'b1;
    if (receives && received.kind == KIND_COUNT) persistent <= PERSISTENCE;
    if (configures || receives && received.kind == KIND_COUNT) entry <= received.entry;
    if (clear) {occupied, persistent, unacknowledged} <= '0;
  end
  assign idle = !occupied;
endmodule
