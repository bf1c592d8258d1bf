// IEEE 754 addition, rounded to nearest even. Combinational. To subtract, invert the sign of b.
module fp_add #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  localparam int W = F + 5;  // a carry, the significand, and the guard, round and sticky bits
  localparam int X = (E > $clog2(W) ? E : $clog2(W)) + 3;
  localparam logic signed [X-1:0] MOST_SHIFT = X'(W);

  wire swaps = b[E+F-1:0] > a[E+F-1:0];
  wire [E+F:0] major = swaps ? b : a;
  wire [E+F:0] minor = swaps ? a : b;

  logic major_sign, major_inf, major_nan, minor_sign, minor_inf, minor_nan;
  logic signed [X-1:0] major_exponent, minor_exponent;
  logic [F:0] major_significand, minor_significand;
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_major (
      .a(major), .sign(major_sign), .exponent(major_exponent), .significand(major_significand), .is_inf(major_inf), .is_nan(major_nan));
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_minor (
      .a(minor), .sign(minor_sign), .exponent(minor_exponent), .significand(minor_significand), .is_inf(minor_inf), .is_nan(minor_nan));

  wire signed [X-1:0] distance = major_exponent - minor_exponent;
  wire [X-1:0] shift = distance > MOST_SHIFT ? MOST_SHIFT : distance;
  logic [W-1:0] aligned, lost;
  assign {aligned, lost} = {1'b0, minor_significand, 3'b0, {W{1'b0}}} >> shift;

  wire subtracts = major_sign != minor_sign;
  wire [W-1:0] augend = {1'b0, major_significand, 3'b0};
  wire [W-1:0] addend = aligned | {{W - 1{1'b0}}, lost != '0};
  wire [W-1:0] sum = subtracts ? augend - addend : augend + addend;

  fp_round #(.E(E), .F(F), .W(W), .X(X)) round (
      .sign(major_sign && !(subtracts && sum == '0)),
      .exponent(major_exponent + X'(1)),
      .significand(sum),
      .is_inf(major_inf),
      .is_nan(major_nan || minor_nan || (minor_inf && subtracts)),
      .y(y));
endmodule
