// From one IEEE 754 format to another, rounded to nearest even. Combinational.
module fp_convert #(
    parameter int FROM_E = 11,  // bits of exponent and fraction that go in
    parameter int FROM_F = 52,
    parameter int E      = 8,   // and that come out
    parameter int F      = 23
) (
    input  logic [FROM_E+FROM_F:0] a,
    output logic [          E+F:0] y
);
  localparam int WIDER = FROM_E > E ? FROM_E : E;
  localparam int X = (WIDER > $clog2(FROM_F + F + 3) ? WIDER : $clog2(FROM_F + F + 3)) + 3;
  localparam logic signed [X-1:0] REBIAS = (X'(1) << (E - 1)) - (X'(1) << (FROM_E - 1));

  logic sign, is_inf, is_nan;
  logic signed [X-1:0] exponent;
  logic [FROM_F:0] significand;
  fp_unpack #(.E(FROM_E), .F(FROM_F), .X(X)) unpack (
      .a(a), .sign(sign), .exponent(exponent), .significand(significand), .is_inf(is_inf), .is_nan(is_nan));
  fp_round #(.E(E), .F(F), .W(FROM_F + 1), .X(X)) round (
      .sign(sign), .exponent(exponent + REBIAS), .significand(significand), .is_inf(is_inf), .is_nan(is_nan), .y(y));
endmodule
