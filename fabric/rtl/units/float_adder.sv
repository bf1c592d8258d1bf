// a + b, or a - b.
module float_adder #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic         variant,  // subtract
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  logic [E+F:0] result;
  fp_add #(.E(E), .F(F)) add (.a, .b({b[E+F] != variant, b[E+F-1:0]}), .y(result));
  fp_nan #(.E(E), .F(F)) nan (.a, .b, .result, .y);
endmodule
