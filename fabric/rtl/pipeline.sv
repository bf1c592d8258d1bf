// What goes in comes out STAGES cycles later. After a unit's logic, these are the registers that retiming moves into it.
module pipeline #(
    parameter int WIDTH  = 32,
    parameter int STAGES = 1
) (
    input  logic             clk,
    input  logic [WIDTH-1:0] d,
    output logic [WIDTH-1:0] q
);
  if (STAGES == 0) begin : none
    wire unused_clock = clk;
    assign q = d;
  end else begin : registers
    logic [STAGES*WIDTH-1:0] held, shifted;
    assign {q, shifted} = {held, d};
    always_ff @(posedge clk) held <= shifted;
  end
endmodule
