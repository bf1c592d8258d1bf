// a / b, or the FP-CFU's -a / b.
module float_divider #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic         variant,  // negate a
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  wire [E+F:0] dividend = {a[E+F] != variant, a[E+F-1:0]};
  logic [E+F:0] result;
  fp_div #(.E(E), .F(F)) divide (.a(dividend), .b, .y(result));
  fp_nan #(.E(E), .F(F)) nan (.a(dividend), .b, .result, .y);
endmodule
