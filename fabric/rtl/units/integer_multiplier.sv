// The low half of a product, which is the same with signs as without.
module integer_multiplier (
    input  logic [63:0] a,
    input  logic [63:0] b,
    output logic [63:0] y
);
  assign y = a * b;
endmodule
