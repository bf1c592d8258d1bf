`include "fabric.svh"

// Counts the iterations of a persistent pHyperOp. When one is complete it goes to the next in which any window is open.
// It also keeps the counter that the launcher fills, and looks at the value that stops a loop.
module ce_sequencer (
    input  logic                           clk,
    input  logic                           clear,
    input  logic [WINDOWS*WINDOW_BITS-1:0] windows,
    input  logic [WINDOWS:0]               used,
    input  logic [WINDOW_NUMBER_BITS-1:0]  stop_window,
    input  logic                           counts,        // a count has come
    input  logic [COUNTER_BITS-1:0]        count,
    input  logic                           launched_all,
    input  logic                           may_end,       // the iteration's values have come, and Transport has room
    input  logic                           stop_arrived,  // the value that may stop it
    input  logic                           stop_early,
    input  logic                           says_stop,
    output logic                           running,
    output iteration_t                     iteration,
    output iteration_t                     upcoming,      // one more
    output logic                           advance,
    output iteration_t                     next,
    output logic                           recount,       // with this advance, the counter has run out
    output iteration_t                     trips,
    output logic [WINDOWS:0]               was_open,      // in `iteration`; window 0 is none
    output logic [WINDOWS:0]               is_open,       // in that, or in `next` once all has launched
    output logic [(WINDOWS+1)*32-1:0]      firsts,
    output logic [(WINDOWS+1)*32-1:0]      limits
);
  localparam int LEAVES = 1 << $clog2(WINDOWS);

  logic [COUNTER_BITS-1:0] counter;
  logic was_stopped;
  iteration_t counted_trips, stop_first;

  assign iteration = upcoming - 32'd1;
  assign stop_first = firsts[stop_window*32+:32];

  wire looks = was_open[stop_window] && !was_stopped;
  wire stopped = was_stopped || looks && says_stop;
  assign trips = was_stopped ? counted_trips : upcoming - stop_first;
  assign advance = running && launched_all && iteration != ENDED && may_end && !(looks && (!stop_arrived || stop_early));
  assign recount = advance && next != ENDED && stop_window == '0 && counter == '0;

  // A tree of comparators, as a heap: node n is the lesser of nodes 2n and 2n + 1.
  for (genvar node = 2 * LEAVES - 1; node > 0; node--) begin : tree
    logic [31:0] soonest;
    if (node < LEAVES) begin : inner
      assign soonest = tree[2*node].soonest < tree[2*node+1].soonest ? tree[2*node].soonest : tree[2*node+1].soonest;
    end else if (node < LEAVES + WINDOWS) begin : leaf
      localparam int NUMBER = node - LEAVES + 1;
      ce_window bounds (
          .window(windows[(NUMBER-1)*WINDOW_BITS+:WINDOW_BITS]), .used(used[NUMBER]), .stopped, .stop_first, .trips, .upcoming,
          .now(launched_all ? next : iteration), .first(firsts[NUMBER*32+:32]), .limit(limits[NUMBER*32+:32]), .soonest,
          .is_open(is_open[NUMBER]));
    end else begin : spare
      assign soonest = ENDED;
    end
  end
  assign next = tree[1].soonest;
  assign {firsts[31:0], limits[31:0], is_open[0]} = '0;
  wire unused_none = used[0];

  always_ff @(posedge clk) begin
    if (advance) begin
      upcoming <= next + 32'd1;
      was_open <= is_open;
      was_stopped <= stopped;
      counted_trips <= trips;
      counter <= counter - 1'b1;
      if (recount) running <= 1'b0;
    end
    if (counts) {running, counter} <= {1'b1, count};
    if (clear) {running, upcoming, was_open, was_stopped} <= '0;
  end
endmodule
