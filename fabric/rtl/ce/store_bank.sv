`include "fabric.svh"

// 32 words of a CE's store. Each has a tag, the iteration that its value is for, and two flags that compare that with the CE's.
// Of two ports that write one word in a cycle, the later wins.
module store_bank #(
    parameter int WRITES = 2,
    parameter int STAMPS = 2
) (
    input  logic                        clk,
    input  logic [CELL_BITS-6:0]        number,
    input  logic                        clear,     // forget every tag; the words stay
    input  logic                        advance,
    input  iteration_t                  upcoming,  // one more than the CE's iteration, as this cycle ends
    input  logic [WRITES*PORT_BITS-1:0] writes,
    input  logic [STAMPS*PORT_BITS-1:0] stamps,
    output logic [32*32-1:0]            data,
    input  logic [4:0]                  tag_read,
    output iteration_t                  tag,       // all ones where there is none
    output logic [31:0]                 current,   // by word: it is for this iteration, or a later one
    output logic [31:0]                 future     // for a later one
);
  logic [31:0] words[32];
  logic [30:0] tags[32];
  logic [31:0] written;

  function automatic logic is_here(input logic [CELL_BITS-5:0] valid_and_bank);
    is_here = valid_and_bank == {1'b1, number};
  endfunction

  always_ff @(posedge clk)
    for (int port = 0; port < WRITES; port++)
      if (is_here(writes[port*PORT_BITS+37+:CELL_BITS-4])) words[writes[port*PORT_BITS+32+:5]] <= writes[port*PORT_BITS+:32];

  always_ff @(posedge clk)
    for (int port = 0; port < STAMPS; port++)
      if (PERSISTENCE && is_here(stamps[port*PORT_BITS+37+:CELL_BITS-4])) tags[stamps[port*PORT_BITS+32+:5]] <= stamps[port*PORT_BITS+:31];

  always_ff @(posedge clk) begin
    if (PERSISTENCE && advance) begin
      current <= '0;
      if (future != '0)
        for (int word = 0; word < 32; word++) begin
          current[word] <= future[word] && {1'b0, tags[word]} >= upcoming - 32'd1;
          future[word]  <= future[word] && {1'b0, tags[word]} >= upcoming;
        end
    end
    for (int port = 0; port < STAMPS; port++)
      if (PERSISTENCE && is_here(stamps[port*PORT_BITS+37+:CELL_BITS-4])) begin
        written[stamps[port*PORT_BITS+32+:5]] <= 1'b1;
        current[stamps[port*PORT_BITS+32+:5]] <= stamps[port*PORT_BITS+:32] + 32'd1 >= upcoming;
        future[stamps[port*PORT_BITS+32+:5]]  <= stamps[port*PORT_BITS+:32] >= upcoming;
      end
    if (clear) {written, current, future} <= '0;
  end

  for (genvar word = 0; word < 32; word++) begin : read
    assign data[word*32+:32] = words[word];
  end
  assign tag = written[tag_read] ? {1'b0, tags[tag_read]} : '1;
endmodule
