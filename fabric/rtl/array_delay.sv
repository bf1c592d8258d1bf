// A link of a systolic array: what goes in comes out STEPS clock cycles later.
// With none it is a wire, and with many a ring of words in a memory. The reset clears only a link of FLAGS.
module array_delay #(
    parameter int WIDTH = 32,
    parameter int STEPS = 1,
    parameter int FLAGS = 0
) (
    input  logic             clk,
    input  logic             rst,
    input  logic [WIDTH-1:0] d,
    output logic [WIDTH-1:0] q
);
  if (STEPS == 0) begin : broadcast
    wire unused_clock = clk || rst;
    assign q = d;
  end else if (STEPS <= 8 || FLAGS != 0) begin : registers
    logic [STEPS*WIDTH-1:0] held, shifted;
    assign {q, shifted} = {held, d};
    always_ff @(posedge clk) held <= rst && FLAGS != 0 ? '0 : shifted;
  end else begin : ring
    localparam int BITS = $clog2(STEPS - 1);
    logic [WIDTH-1:0] held[0:STEPS-2];
    logic [BITS-1:0] oldest;
    always_ff @(posedge clk) begin
      q <= held[oldest];
      held[oldest] <= d;
      oldest <= rst || oldest == BITS'(STEPS - 2) ? '0 : oldest + BITS'(1);
    end
  end
endmodule
