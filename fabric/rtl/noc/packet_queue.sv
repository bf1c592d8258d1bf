`include "fabric.svh"

// A FIFO of packets. One that comes while it is empty is at its head in the same cycle.
module packet_queue #(
    parameter int PLACES = 4
) (
    input  logic    clk,
    input  logic    rst,
    input  logic    push,
    input  packet_t pushed,
    input  logic    pop,
    output logic    empty,  // as this cycle began
    output packet_t head
);
  localparam int BITS = PLACES > 1 ? $clog2(PLACES) : 1;
  localparam int COUNT_BITS = $clog2(PLACES + 1);

  logic [PACKET_BITS-1:0] packets[PLACES];
  logic [BITS-1:0] first, free;
  logic [COUNT_BITS-1:0] count;

  function automatic logic [BITS-1:0] after(input logic [BITS-1:0] place);
    after = place == BITS'(PLACES - 1) ? '0 : place + 1'b1;
  endfunction

  assign empty = count == '0;
  assign head  = empty ? pushed : packets[first];

  always_ff @(posedge clk) begin
    if (push) packets[free] <= pushed;
    if (push) free <= after(free);
    if (pop) first <= after(first);
    count <= count + COUNT_BITS'(push) - COUNT_BITS'(pop);
    if (rst) {first, free, count} <= '0;
  end
endmodule
