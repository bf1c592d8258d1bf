`include "fabric.svh"

// A value that the iterations of a window do not end without, although none of their instructions waits for it.
module ce_receipt (
    input  receipt_t                           receipt,
    input  logic [(BUFFERS+1)*BUFFER_BITS-1:0] buffers,
    input  logic [BUFFERS:0]                   filled,
    input  logic [WINDOWS:0]                   is_open,
    input  iteration_t                         iteration,
    input  logic [WORDS-1:0]                   current,
    input  logic [WORDS-1:0]                   future,
    output logic                               missing
);
  localparam int BITS = $clog2(WORDS);

  /* verilator lint_off UNUSEDSIGNAL */
  buffer_t buffer;
  /* verilator lint_on UNUSEDSIGNAL */
  cell_t place;
  assign buffer = buffers[receipt.buffer*BUFFER_BITS+:BUFFER_BITS];
  ring_place ring (.base(buffer.base), .size(buffer.size), .iteration(iteration + 32'(receipt.lead)), .place);

  // The value that it replaces is of an earlier iteration; or of this one, if it goes right round the ring.
  wire goes_round = receipt.lead >= LEAD_BITS'(buffer.size);
  wire [BITS-1:0] low = BITS'(place), high = BITS'(address_of(place, buffer.wide));
  wire has_come = goes_round ? future[low] && future[high] : current[low] && current[high];
  assign missing = is_open[receipt.window] && !has_come && !filled[receipt.buffer] && buffer.fill != FILL_PRESET;
endmodule
