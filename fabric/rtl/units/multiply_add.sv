// The FP-CFU: a + bc, a - bc, bc - a and -a - bc. The product is rounded before it is added, as in C.
module multiply_add #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [1:0]   variant,  // in that order
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    input  logic [E+F:0] c,
    output logic [E+F:0] y
);
  logic [E+F:0] product;
  float_multiplier #(.E(E), .F(F)) multiply (.a(b), .b(c), .y(product));

  wire swaps = variant == 2'd2;
  wire [E+F:0] addend = {a[E+F] != (variant == 2'd3), a[E+F-1:0]};
  float_adder #(.E(E), .F(F)) add (.variant(variant != '0), .a(swaps ? product : addend), .b(swaps ? addend : product), .y);
endmodule
