// a x b.
module float_multiplier #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  logic [E+F:0] result;
  fp_mul #(.E(E), .F(F)) multiply (.a, .b, .y(result));
  fp_nan #(.E(E), .F(F)) nan (.a, .b, .result, .y);
endmodule
