// A link of a systolic array: what goes in comes out STEPS clock cycles later. With none, it is a wire.
module array_delay #(
    parameter int WIDTH = 32,
    parameter int STEPS = 1
) (
    input  logic             clk,
    input  logic             clear,
    input  logic [WIDTH-1:0] d,
    output logic [WIDTH-1:0] q
);
  if (STEPS == 0) begin : broadcast
    wire unused_clock = clk || clear;
    assign q = d;
  end else begin : registers
    logic [STEPS*WIDTH-1:0] held, shifted;
    assign {q, shifted} = {held, d};
    always_ff @(posedge clk) held <= clear ? '0 : shifted;
  end
endmodule
