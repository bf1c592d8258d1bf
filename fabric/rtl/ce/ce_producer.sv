`include "fabric.svh"

// Whether one producer must be told that its consumer has gone on. That of tile 0 is memory.
module ce_producer (
    input  producer_t                 record,
    input  logic [(WINDOWS+1)*32-1:0] firsts,
    input  logic [(WINDOWS+1)*32-1:0] limits,
    input  iteration_t                depth,
    input  iteration_t                reach,
    input  logic                      requests,
    input  logic                      satisfied,  // it has been told enough to reach its end
    output logic                      due,
    output logic                      reaches_end
);
  iteration_t first, limit;
  assign first = firsts[record.window*32+:32];
  assign limit = limits[record.window*32+:32];

  // Any producer may run its first `depth` iterations unasked.
  wire needs = !satisfied && limit > depth && reach > depth && reach > first;
  assign due = record.valid && (record.tile == '0 ? requests : needs);
  assign reaches_end = reach >= limit;
endmodule
