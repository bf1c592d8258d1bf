`include "fabric.svh"

// A window in which memory sends to this CE, in bursts of `last` + 1 iterations. Says whether a request would release any.
module ce_release (
    input  logic                      clk,
    input  logic                      clear,
    input  release_t                  record,
    input  logic [(WINDOWS+1)*32-1:0] firsts,
    input  logic [(WINDOWS+1)*32-1:0] limits,
    input  iteration_t                reach,
    input  logic                      requests,
    output logic                      releases
);
  iteration_t released, first, unsent;  // memory has sent the iterations before `released`
  cell_t into_burst;

  ring_place burst (.base(CELL_BITS'(0)), .size(record.last + 1'b1), .iteration(reach - 32'd1), .place(into_burst));
  always_ff @(posedge clk)
    if (clear) released <= '0;
    else if (requests) released <= reach - 32'(into_burst) + 32'(record.last);

  assign first = firsts[record.window*32+:32];
  assign unsent = first > released ? first : released;
  assign releases = unsent < limits[record.window*32+:32] && unsent < reach;
endmodule
