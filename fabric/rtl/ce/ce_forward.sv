`include "fabric.svh"

// The newest value of a cell: that of the one write in Execute that is live for it, or else the store's.
module ce_forward (
    input  cell_t                                 place,
    input  logic [WORDS*32-1:0]                   words,
    input  logic [DEPTH*RESULTS*FORWARD_BITS-1:0] in_flight,
    output value_t                                value
);
  /* verilator lint_off UNUSEDSIGNAL */
  forward_t write;  // its timing is the scheduler's concern
  /* verilator lint_on UNUSEDSIGNAL */
  logic found;
  value_t stored;

  store_read port (.words, .place, .value(stored));

  always_comb begin
    found = 1'b0;
    value = '0;
    for (int at = 0; at < DEPTH * RESULTS; at++) begin
      write = in_flight[at*FORWARD_BITS+:FORWARD_BITS];
      if (PERSISTENCE && write.live && write.place == place) begin
        found = 1'b1;
        value = value | write.value;
      end
    end
    if (!found) value = stored;
  end
endmodule
