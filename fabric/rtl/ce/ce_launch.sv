`include "fabric.svh"

// Launch, once a slot has been picked: decodes its instruction, tests its predicate, and says where its results will go.
module ce_launch (
    input  logic                               clk,
    input  logic                               clear,
    input  logic                               launches,
    input  logic                               is_persistent,
    input  instruction_t                       instruction,  // if it runs once
    input  mode_t                              mode,         // if it repeats
    input  logic [ROUTES*ROUTE_BITS-1:0]       routes,
    input  logic [(BUFFERS+1)*BUFFER_BITS-1:0] buffers,
    input  iteration_t                         iteration,
    input  logic [INPUTS*64-1:0]               operands,
    input  cell_t                              array_place,  // of its second operand
    output operation_t                         operation,
    output logic                               runs,
    output logic [RESULTS*WRITE_BITS-1:0]      writes,
    output logic [2*RESULTS*PORT_BITS-1:0]     stamps,
    output logic                               queues,       // it has packets to send, `delay` cycles from now
    output age_t                               delay,
    output logic                               held,         // an earlier launch is still reading the scratchpad
    output logic [SLOW_UNITS-1:0]              busy_units
);
  wire persistent = PERSISTENCE && is_persistent;

  /* verilator lint_off UNUSEDSIGNAL */
  route_t route, port_route, first_route;
  buffer_t buffer;
  destination_t first_destination;
  wire unused_fields = ^{instruction.needs, instruction.last, instruction.awaits_store, instruction.destinations, mode.window, mode.operands};
  /* verilator lint_on UNUSEDSIGNAL */

  opcode_rom rom (.op(persistent ? mode.op : instruction.op), .operation);

  // A false predicate makes it one stage that passes zeros on.
  wire [1:0] predicate = persistent ? mode.predicate : instruction.predicate;
  wire [1:0] predicate_at = persistent ? operation.operands[1:0] : 2'd3;
  wire is_true = operands[predicate_at*64+:32] != '0;
  wire holds = predicate == PREDICATE_NONE || is_true == (predicate == PREDICATE_WHEN_TRUE);
  wire accesses = operation.kind == OPERATION_LOAD || operation.kind == OPERATION_STORE;
  wire [AGE_BITS-1:0] stages = holds ? operation.stages : AGE_BITS'(1);
  assign runs = launches && holds;

  logic [RESULTS*CELL_BITS-1:0] bases, sizes, places;
  logic [RESULTS*32-1:0] iterations;
  logic [RESULTS-1:0] wide;
  always_comb
    for (int at = 0; at < RESULTS; at++) begin
      route = routes[at*ROUTE_BITS+:ROUTE_BITS];
      buffer = buffers[route.write*BUFFER_BITS+:BUFFER_BITS];
      {bases[at*CELL_BITS+:CELL_BITS], sizes[at*CELL_BITS+:CELL_BITS], wide[at]} = {buffer.base, buffer.size, buffer.wide};
      iterations[at*32+:32] = buffer.fill == FILL_KEPT ? ALWAYS : iteration + 32'(route.write_lead);
    end
  for (genvar at = 0; at < RESULTS; at++) begin : rings
    ring_place ring (
        .base(bases[at*CELL_BITS+:CELL_BITS]), .size(sizes[at*CELL_BITS+:CELL_BITS]), .iteration(iterations[at*32+:32]),
        .place(places[at*CELL_BITS+:CELL_BITS]));
  end

  // Results reach the scratchpad a word a cycle: straight from their unit, or else two cycles later.
  /* verilator lint_off UNUSEDSIGNAL */
  route_t write_route;
  /* verilator lint_on UNUSEDSIGNAL */
  write_t write;
  age_t usable;
  always_comb begin
    usable = operation.direct && holds ? stages : stages + AGE_BITS'(2);
    for (int at = 0; at < RESULTS; at++) begin
      write_route = routes[at*ROUTE_BITS+:ROUTE_BITS];
      write.live = launches && persistent && write_route.write != '0;
      write.pending = write.live;
      write.zero = accesses;
      write.wide = wide[at];
      write.result = write_route.write_result;
      write.place = places[at*CELL_BITS+:CELL_BITS];
      write.usable = usable + AGE_BITS'(wide[at]);
      usable = write.usable + 1'b1;
      stamps[2*at*PORT_BITS+:PORT_BITS] = PERSISTENCE ? {write.live, write.place, iterations[at*32+:32]} : '0;
      stamps[(2*at+1)*PORT_BITS+:PORT_BITS] = PERSISTENCE ? {write.live && write.wide, address_of(write.place, 1'b1), iterations[at*32+:32]} : '0;
      // An update has one result, and so a write to spare. With that it keeps the next user of its array waiting.
      if (at == RESULTS - 1 && runs && operation.kind == OPERATION_UPDATE)
        {write.pending, write.place, write.usable} = {1'b1, array_place, stages + AGE_BITS'(2)};
      writes[at*WRITE_BITS+:WRITE_BITS] = PERSISTENCE ? write : '0;
    end
  end

  assign first_route = routes[0+:ROUTE_BITS];
  assign first_destination = DESTINATION_BITS'(instruction.destinations);
  assign queues = launches && (accesses && holds || (persistent ? first_route.to != TO_NONE : first_destination.to != SEND_NONE));

  // The words of a port may not overtake each other, so a result waits for any earlier one to the same port.
  logic [PORTS*AGE_BITS-1:0] port_delays;
  logic [PORTS-1:0] ports;
  always_comb begin
    ports = '0;
    delay = stages + 1'b1;
    for (int at = 0; at < ROUTES; at++) begin
      port_route = routes[at*ROUTE_BITS+:ROUTE_BITS];
      if (persistent && port_route.to == TO_PORT) begin
        ports = ports | PORTS'(1) << port_route.base;
        if (port_delays[port_route.base*AGE_BITS+:AGE_BITS] > delay) delay = port_delays[port_route.base*AGE_BITS+:AGE_BITS];
      end
    end
  end

  logic [4:0] hold;
  logic [SLOW_UNITS*INTERVAL_BITS-1:0] rests;
  always_ff @(posedge clk) begin
    for (int at = 0; at < PORTS; at++)
      if (launches && ports[at]) port_delays[at*AGE_BITS+:AGE_BITS] <= delay - 1'b1;
      else if (port_delays[at*AGE_BITS+:AGE_BITS] != '0) port_delays[at*AGE_BITS+:AGE_BITS] <= port_delays[at*AGE_BITS+:AGE_BITS] - 1'b1;
    for (int at = 0; at < SLOW_UNITS; at++)
      if (launches && operation.slow[at]) rests[at*INTERVAL_BITS+:INTERVAL_BITS] <= operation.interval - 1'b1;
      else if (busy_units[at]) rests[at*INTERVAL_BITS+:INTERVAL_BITS] <= rests[at*INTERVAL_BITS+:INTERVAL_BITS] - 1'b1;
    hold <= launches && persistent ? mode.hold : hold - 5'(held);
    if (clear) {port_delays, rests, hold} <= '0;
  end

  assign held = hold != '0;
  always_comb for (int at = 0; at < SLOW_UNITS; at++) busy_units[at] = rests[at*INTERVAL_BITS+:INTERVAL_BITS] != '0;
endmodule
