// IEEE 754 division of a by b, rounded to nearest even. Combinational: a restoring array, one row for each bit.
module fp_div #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  localparam int W = F + 4;  // a top bit that may be zero, the significand, and the guard and sticky bits
  localparam int X = (E > $clog2(W) ? E : $clog2(W)) + 3;
  localparam logic signed [X-1:0] BIAS = (X'(1) << (E - 1)) - X'(1);

  logic a_sign, a_inf, a_nan, b_sign, b_inf, b_nan;
  logic signed [X-1:0] a_exponent, b_exponent;
  logic [F:0] a_significand, b_significand;
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_a (
      .a(a), .sign(a_sign), .exponent(a_exponent), .significand(a_significand), .is_inf(a_inf), .is_nan(a_nan));
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_b (
      .a(b), .sign(b_sign), .exponent(b_exponent), .significand(b_significand), .is_inf(b_inf), .is_nan(b_nan));

  logic signed [X-1:0] dividend_exponent, divisor_exponent;
  logic [F:0] dividend, divisor;
  fp_normalise #(.W(F + 1), .X(X)) normalise_a (
      .significand(a_significand), .exponent(a_exponent), .normal_significand(dividend), .normal_exponent(dividend_exponent));
  fp_normalise #(.W(F + 1), .X(X)) normalise_b (
      .significand(b_significand), .exponent(b_exponent), .normal_significand(divisor), .normal_exponent(divisor_exponent));

  function automatic [W-1:0] quotient_of(input logic [F:0] above, input logic [F:0] below);
    logic [F+1:0] remainder, difference;
    logic borrow;
    remainder = {1'b0, above};
    for (int place = W - 1; place > 0; place = place - 1) begin
      {borrow, difference} = {1'b0, remainder} - {2'b0, below};
      quotient_of[place] = !borrow;
      remainder = (borrow ? remainder : difference) << 1;
    end
    quotient_of[0] = remainder != '0;
  endfunction

  wire [W-1:0] quotient = quotient_of(dividend, divisor);
  wire a_zero = a_significand == '0;
  wire b_zero = b_significand == '0;

  fp_round #(.E(E), .F(F), .W(W), .X(X)) round (
      .sign(a_sign != b_sign),
      .exponent(dividend_exponent - divisor_exponent + BIAS),
      .significand(b_inf ? {W{1'b0}} : quotient),
      .is_inf(a_inf || b_zero),
      .is_nan(a_nan || b_nan || (a_inf && b_inf) || (a_zero && b_zero)),
      .y(y));
endmodule
