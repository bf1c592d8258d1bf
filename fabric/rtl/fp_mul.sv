// IEEE 754 multiplication, rounded to nearest even. Combinational.
module fp_mul #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  localparam int W = 2 * F + 2;
  localparam int X = (E > $clog2(W) ? E : $clog2(W)) + 3;
  localparam logic signed [X-1:0] BIAS = (X'(1) << (E - 1)) - X'(1);

  logic a_sign, a_inf, a_nan, b_sign, b_inf, b_nan;
  logic signed [X-1:0] a_exponent, b_exponent;
  logic [F:0] a_significand, b_significand;
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_a (
      .a(a), .sign(a_sign), .exponent(a_exponent), .significand(a_significand), .is_inf(a_inf), .is_nan(a_nan));
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_b (
      .a(b), .sign(b_sign), .exponent(b_exponent), .significand(b_significand), .is_inf(b_inf), .is_nan(b_nan));

  wire [W-1:0] product = a_significand * b_significand;

  fp_round #(.E(E), .F(F), .W(W), .X(X)) round (
      .sign(a_sign != b_sign),
      .exponent(a_exponent + b_exponent - BIAS + X'(1)),
      .significand(product),
      .is_inf(a_inf || b_inf),
      .is_nan(a_nan || b_nan || (a_inf && b_significand == '0) || (b_inf && a_significand == '0)),
      .y(y));
endmodule
