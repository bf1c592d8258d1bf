`include "fabric.svh"

// Picks the persistent instruction to launch: that of the lowest slot which has yet to launch in this iteration, and has
// its operands, its consumers' acknowledgements and its unit. An iteration's first may launch in the cycle that begins it.
module ce_scheduler (
    input  logic                                 clk,
    input  logic                                 clear,
    input  logic [2*SLOTS*MODE_RECORD_BITS-1:0]  modes,
    input  logic [2*SLOTS*ROUTES*ROUTE_BITS-1:0] routes,
    input  logic [WINDOWS:0]                     is_open,
    input  logic [BUFFERS:0]                     buffer_ready,
    input  logic [(1<<TILE_BITS)-1:0]            behind,  // by tile: it has yet to acknowledge what it must
    input  logic [2*SLOTS-1:0]                   unit_busy,
    input  logic                                 advance,
    input  logic                                 may_launch,
    output logic                                 launched_all,
    output logic                                 launches,
    output logic [MODE_BITS-1:0]                 number   // twice its slot, plus its mode
);
  /* verilator lint_off UNUSEDSIGNAL */
  mode_t mode;
  route_t route;
  /* verilator lint_on UNUSEDSIGNAL */
  logic [SLOTS-1:0] unlaunched, active;
  logic [2*SLOTS-1:0] ready;

  assign launched_all = unlaunched == '0;

  // The two modes of a slot are never open together.
  always_comb begin
    active = '0;
    route  = '0;
    for (int at = 0; at < 2 * SLOTS; at++) begin
      mode = modes[at*MODE_RECORD_BITS+:MODE_RECORD_BITS];
      ready[at] = 1'b0;
      if (is_open[mode.window]) begin
        active[at/2] = 1'b1;
        ready[at] = (launched_all || unlaunched[at/2]) && !unit_busy[at];
        for (int operand = 0; operand < OPERANDS; operand++)
          if (!buffer_ready[operand_of(mode.operands, operand)]) ready[at] = 1'b0;
        for (int each = 0; each < ROUTES; each++) begin
          route = routes[(at*ROUTES+each)*ROUTE_BITS+:ROUTE_BITS];
          if (behind[route.tile]) ready[at] = 1'b0;
        end
      end
    end
  end

  function automatic logic [BUFFER_NUMBER_BITS-1:0] operand_of(input logic [OPERANDS*BUFFER_NUMBER_BITS-1:0] operands, input int at);
    operand_of = operands[at*BUFFER_NUMBER_BITS+:BUFFER_NUMBER_BITS];
  endfunction

  always_comb begin
    number = '0;
    for (int at = 2 * SLOTS - 1; at >= 0; at--) if (ready[at]) number = MODE_BITS'(at);
  end
  assign launches = may_launch && ready != '0;

  always_ff @(posedge clk) unlaunched <= clear ? '0 : (advance ? active : unlaunched) & ~(SLOTS'(launches) << number[MODE_BITS-1:1]);
endmodule
