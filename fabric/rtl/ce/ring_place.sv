`include "fabric.svh"

// The cell of a ring that holds the value for an iteration: base + iteration mod size, by a restoring array.
module ring_place (
    input  cell_t      base,
    input  cell_t      size,
    input  iteration_t iteration,
    output cell_t      place
);
  function automatic cell_t remainder_of(input iteration_t above, input cell_t below);
    logic [CELL_BITS:0] rest;
    rest = '0;
    if (below > CELL_BITS'(1))
      for (int position = 31; position >= 0; position--) begin
        rest = {rest[CELL_BITS-1:0], above[position]};
        if (rest >= {1'b0, below}) rest = rest - {1'b0, below};
      end
    remainder_of = rest[CELL_BITS-1:0];
  endfunction

  assign place = base + remainder_of(iteration, size);
endmodule
