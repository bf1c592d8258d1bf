// Rounds significand / 2^(W-1) x 2^(exponent - bias) to the nearest IEEE 754 number, with ties to even.
// The significand need not be normal. If it is not exact, its lowest bit must be set, and lie below
// the first bit that is rounded away. Every NaN comes out as the positive quiet one.
module fp_round #(
    parameter int E = 8,   // bits of exponent
    parameter int F = 23,  // bits of fraction
    parameter int W = 28,  // bits of the significand that goes in
    parameter int X = 11   // bits of the signed exponent that goes in
) (
    input  logic                sign,
    input  logic signed [X-1:0] exponent,
    input  logic        [W-1:0] significand,
    input  logic                is_inf,
    input  logic                is_nan,
    output logic        [E+F:0] y
);
  localparam int KEPT = F + 2;  // the hidden bit, the fraction and the guard bit
  localparam int SHIFT_BITS = $clog2(KEPT + 1);
  localparam logic signed [X-1:0] ONE = X'(1);
  localparam logic signed [X-1:0] MOST_SHIFT = X'(KEPT);
  localparam logic signed [X-1:0] TOO_LARGE = (ONE <<< E) - ONE;
  localparam logic [E+F-1:0] INFINITY = {{E{1'b1}}, {F{1'b0}}};
  localparam logic [E+F-1:0] QUIET_BIT = (E + F)'(1) << (F - 1);

  logic        [W-1:0] normal;
  logic signed [X-1:0] scale;
  fp_normalise #(.W(W), .X(X)) normalise (
      .significand(significand), .exponent(exponent), .normal_significand(normal), .normal_exponent(scale));

  logic [KEPT-1:0] leading;
  logic [   W-1:0] trailing;
  assign {leading, trailing} = {normal, {KEPT{1'b0}}};

  // A result that is too small to be normal loses bits at its low end.
  wire signed [X-1:0] deficit = ONE - scale;
  wire [SHIFT_BITS-1:0] shift = scale >= ONE ? '0 : deficit > MOST_SHIFT ? SHIFT_BITS'(KEPT) : deficit[SHIFT_BITS-1:0];
  logic hidden, guard;
  logic [F-1:0] fraction;
  logic [KEPT-1:0] lost;
  assign {hidden, fraction, guard, lost} = {leading, {KEPT{1'b0}}} >> shift;

  // A carry out of the fraction raises the exponent, which is right also where that makes infinity.
  wire rounds_up = guard && (fraction[0] || lost != '0 || trailing != '0);
  wire [E-1:0] field = hidden ? scale[E-1:0] : '0;
  wire [E+F-1:0] magnitude = {field, fraction} + {{E + F - 1{1'b0}}, rounds_up};
  wire overflows = hidden && scale >= TOO_LARGE;

  assign y = is_nan ? {1'b0, INFINITY | QUIET_BIT} : {sign, is_inf || overflows ? INFINITY : magnitude};
endmodule
