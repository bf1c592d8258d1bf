// Takes an IEEE 754 number apart. Unless it is infinite or a NaN, its magnitude is
// significand / 2^F x 2^(exponent - bias). A subnormal number keeps its leading zeros.
module fp_unpack #(
    parameter int E = 8,     // bits of exponent
    parameter int F = 23,    // bits of fraction
    parameter int X = E + 2  // bits of the signed exponent that comes out
) (
    input  logic        [E+F:0] a,
    output logic                sign,
    output logic signed [X-1:0] exponent,
    output logic        [  F:0] significand,
    output logic                is_inf,
    output logic                is_nan
);
  wire [E-1:0] field = a[E+F-1:F];
  wire [F-1:0] fraction = a[F-1:0];
  wire         is_normal = field != '0;

  assign sign        = a[E+F];
  assign exponent    = is_normal ? {{X - E{1'b0}}, field} : X'(1);
  assign significand = {is_normal, fraction};
  assign is_inf      = &field && fraction == '0;
  assign is_nan      = &field && fraction != '0;
endmodule
