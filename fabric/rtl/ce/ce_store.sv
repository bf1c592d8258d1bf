`include "fabric.svh"

// The operand buffers and the scratchpad, as one store of WORDS words.
module ce_store #(
    parameter int WRITES = 2,
    parameter int STAMPS = 2
) (
    input  logic                        clk,
    input  logic                        clear,
    input  logic                        advance,
    input  iteration_t                  upcoming,
    input  logic [WRITES*PORT_BITS-1:0] writes,
    input  logic [STAMPS*PORT_BITS-1:0] stamps,
    output logic [WORDS*32-1:0]         words,
    input  cell_t                       tag_place,
    output iteration_t                  tag,
    output logic [WORDS-1:0]            current,
    output logic [WORDS-1:0]            future
);
  localparam int BANKS = WORDS / 32;
  localparam int BANK_BITS = CELL_BITS - 5;

  logic [BANKS*32-1:0] tags;

  for (genvar at = 0; at < BANKS; at++) begin : banks
    store_bank #(.WRITES(WRITES), .STAMPS(STAMPS)) bank (
        .clk, .number(BANK_BITS'(at)), .clear, .advance, .upcoming, .writes, .stamps, .data(words[at*1024+:1024]),
        .tag_read(tag_place[4:0]), .tag(tags[at*32+:32]), .current(current[at*32+:32]), .future(future[at*32+:32]));
  end
  assign tag = tags[tag_place[CELL_BITS-1:5]*32+:32];
endmodule
