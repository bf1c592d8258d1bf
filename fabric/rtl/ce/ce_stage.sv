`include "fabric.svh"

// One place of the line that every instruction passes down, whatever its unit. Its results join it at the age of its depth.
module ce_stage (
    input  logic                            clk,
    input  logic                            clear,
    input  age_t                            age,
    input  logic [JOB_BITS:0]               entering_job,  // with a top bit that says it has one
    input  logic [RESULTS*64-1:0]           entering_values,
    input  logic [RESULTS*WRITE_BITS-1:0]   entering_writes,
    input  logic [RESULTS*WRITE_BITS-1:0]   newer_writes,  // of the instruction that launches now
    input  logic [1:0]                      arrive,        // packets that write the store now, and their cells
    input  logic [2*CELL_BITS-1:0]          arrive_at,
    input  logic [RESULTS*64-1:0]           finished,      // zeros, unless a unit of this depth is done
    output logic [JOB_BITS:0]               job,
    output logic [RESULTS*64-1:0]           held_values,   // without those
    output logic [RESULTS*64-1:0]           values,
    output logic [RESULTS*WRITE_BITS-1:0]   writes,
    output logic [RESULTS*FORWARD_BITS-1:0] in_flight
);
  /* verilator lint_off UNUSEDSIGNAL */
  write_t newer;  // only its cell matters
  /* verilator lint_on UNUSEDSIGNAL */
  write_t entering, held;
  forward_t forward;
  logic [RESULTS*WRITE_BITS-1:0] surviving;

  // A newer result replaces a write altogether. A packet replaces its value, and leaves its timing.
  always_comb begin
    newer = '0;
    for (int at = 0; at < RESULTS; at++) begin
      entering = entering_writes[at*WRITE_BITS+:WRITE_BITS];
      if (entering.pending) begin
        for (int other = 0; other < RESULTS; other++) begin
          newer = newer_writes[other*WRITE_BITS+:WRITE_BITS];
          if (newer.pending && newer.place == entering.place) {entering.live, entering.pending} = 2'b00;
        end
        for (int port = 0; port < 2; port++)
          if (arrive[port] && arrive_at[port*CELL_BITS+:CELL_BITS] == entering.place) entering.live = 1'b0;
      end
      surviving[at*WRITE_BITS+:WRITE_BITS] = entering;
    end
  end

  always_ff @(posedge clk) begin
    job <= clear ? '0 : entering_job;
    writes <= clear || !PERSISTENCE ? '0 : surviving;
    held_values <= entering_values;
  end
  assign values = held_values | finished;

  always_comb
    for (int at = 0; at < RESULTS; at++) begin
      held = writes[at*WRITE_BITS+:WRITE_BITS];
      forward.live = held.live;
      forward.early = held.pending && age < held.usable;
      forward.wide = held.wide;
      forward.place = held.place;
      forward.value = held.zero || !PERSISTENCE ? '0 : values[held.result*64+:64];
      in_flight[at*FORWARD_BITS+:FORWARD_BITS] = forward;
    end
endmodule
