// The square root of a.
module float_root #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    output logic [E+F:0] y
);
  logic [E+F:0] result;
  fp_sqrt #(.E(E), .F(F)) square_root (.a, .y(result));
  fp_nan #(.E(E), .F(F)) nan (.a, .b(a), .result, .y);
endmodule
