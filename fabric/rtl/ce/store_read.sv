`include "fabric.svh"

// A read port of the store: both words of a cell.
module store_read (
    input  logic [WORDS*32-1:0] words,
    input  cell_t               place,
    output value_t              value
);
  cell_t high;
  assign high  = address_of(place, 1'b1);
  assign value = {words[high*32+:32], words[place*32+:32]};
endmodule
