`include "fabric.svh"

// The local wait-match unit, for instructions that run once: each slot counts the words that it has been sent.
module ce_slots (
    input  logic                              clk,
    input  logic                              clear,
    input  logic [SLOTS*INSTRUCTION_BITS-1:0] instructions,
    input  logic                              arms,    // an instruction's last word has come
    input  logic [SLOT_BITS-1:0]              armed,
    input  logic [1:0]                        arrive,  // operand words, and their slots
    input  logic [2*SLOT_BITS-1:0]            arrive_at,
    input  logic [SLOTS-1:0]                  unit_busy,
    output logic                              launches,
    output logic [SLOT_BITS-1:0]              slot,    // the lowest that is ready
    output logic                              done     // the last instruction has come, and all have launched
);
  /* verilator lint_off UNUSEDSIGNAL */
  instruction_t instruction;
  /* verilator lint_on UNUSEDSIGNAL */
  logic [SLOTS-1:0] live;
  logic [SLOTS*4-1:0] arrived;
  logic has_last, had_last;

  always_comb begin
    {launches, slot, has_last} = '0;
    for (int at = SLOTS - 1; at >= 0; at--) begin
      instruction = instructions[at*INSTRUCTION_BITS+:INSTRUCTION_BITS];
      if (live[at] && arrived[at*4+:4] == instruction.needs && !unit_busy[at]) {launches, slot} = {1'b1, SLOT_BITS'(at)};
      if (live[at] && instruction.last) has_last = 1'b1;
    end
  end

  always_ff @(posedge clk) begin
    for (int at = 0; at < SLOTS; at++) begin
      if (arms && armed == SLOT_BITS'(at)) live[at] <= 1'b1;
      if (launches && slot == SLOT_BITS'(at)) live[at] <= 1'b0;
      arrived[at*4+:4] <= arrived[at*4+:4] + 4'(arrive[0] && arrive_at[0+:SLOT_BITS] == SLOT_BITS'(at))
          + 4'(arrive[1] && arrive_at[SLOT_BITS+:SLOT_BITS] == SLOT_BITS'(at));
    end
    had_last <= had_last || has_last;
    if (clear) {live, arrived, had_last} <= '0;
  end

  assign done = had_last && live == '0;
endmodule
