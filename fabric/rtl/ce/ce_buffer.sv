`include "fabric.svh"

// Where a buffer keeps the value that an iteration reads, and whether an instruction could launch on it now.
module ce_buffer (
    input  buffer_t          buffer,
    input  iteration_t       iteration,
    input  logic             filled,   // it is the copy of an array, and all of that has come
    input  logic [WORDS-1:0] present,  // by word: its value is for this iteration, or a later one
    input  logic [WORDS-1:0] early,
    output cell_t            place,
    output logic             ready
);
  localparam int BITS = $clog2(WORDS);

  ring_place ring (.base(buffer.base), .size(buffer.size), .iteration(iteration - 32'(buffer.delay)), .place);

  // A value of an earlier iteration has come, or that iteration could not have ended.
  wire is_certain = buffer.delay != '0 || buffer.fill == FILL_PRESET || filled;
  wire has_come = present[BITS'(place)] && (!buffer.wide || present[BITS'(address_of(place, 1'b1))]);
  assign ready = (is_certain || has_come) && !early[BITS'(place)];
endmodule
