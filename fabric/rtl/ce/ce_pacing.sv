`include "fabric.svh"

// Flow control between chained CEs, and with memory's streams. Other tiles go by their numbers exclusive-or this one's.
//
// A producer may run `depth` iterations ahead of what its consumer has acknowledged. An acknowledgement goes only to a
// producer that still needs it, and a request to memory only if it would release something.
module ce_pacing (
    input  logic                               clk,
    input  logic                               clear,
    input  logic [PRODUCERS*PRODUCER_BITS-1:0] producers,
    input  logic [RELEASES*RELEASE_BITS-1:0]   releases,
    input  logic [(WINDOWS+1)*32-1:0]          firsts,
    input  logic [(WINDOWS+1)*32-1:0]          limits,
    input  iteration_t                         depth,
    input  logic                               acknowledged,  // a consumer's packet has come
    input  logic [TILE_BITS-1:0]               consumer,
    input  iteration_t                         consumed,
    input  iteration_t                         launching,     // the iteration of the next launch
    output logic [(1<<TILE_BITS)-1:0]          behind,
    output logic [(1<<TILE_BITS)-1:0]          unfinished,    // it has not acknowledged its last iteration
    input  logic                               advance,
    input  iteration_t                         next,
    output logic [PRODUCERS-1:0]               due            // those to tell, if it advances
);
  // One more than the last iteration that each has acknowledged.
  logic [(32<<TILE_BITS)-1:0] granted;

  always_ff @(posedge clk)
    if (clear) granted <= '0;
    else if (acknowledged)
      for (int tile = 1; tile < 1 << TILE_BITS; tile++) if (consumer == TILE_BITS'(tile)) granted[tile*32+:32] <= consumed + 32'd1;

  always_comb begin
    {behind, unfinished} = '0;
    for (int tile = 1; tile < 1 << TILE_BITS; tile++) begin
      behind[tile] = launching >= depth && granted[tile*32+:32] <= launching - depth;
      unfinished[tile] = granted[tile*32+:32] != ENDED;
    end
  end

  // Going on to `next` lets producers run the iterations before `reach`.
  iteration_t reach;
  assign reach = next + depth;

  logic [RELEASES-1:0] releasing;
  wire requests = releasing != '0;
  for (genvar at = 0; at < RELEASES; at++) begin : streams
    ce_release stream (
        .clk, .clear, .record(releases[at*RELEASE_BITS+:RELEASE_BITS]), .firsts, .limits, .reach, .requests(advance && requests),
        .releases(releasing[at]));
  end

  logic [PRODUCERS-1:0] satisfied, reaches_end;
  for (genvar at = 0; at < PRODUCERS; at++) begin : chained
    ce_producer producer (
        .record(producers[at*PRODUCER_BITS+:PRODUCER_BITS]), .firsts, .limits, .depth, .reach, .requests, .satisfied(satisfied[at]),
        .due(due[at]), .reaches_end(reaches_end[at]));
  end

  always_ff @(posedge clk)
    if (clear) satisfied <= '0;
    else if (advance) satisfied <= satisfied | due & reaches_end;
endmodule
