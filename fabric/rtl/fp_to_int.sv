// From an IEEE 754 number to an integer, rounded towards zero. Combinational.
// What does not fit comes out as it does from C on x86-64: as the most negative integer, except that an
// unsigned result is zero for a number that is too large, and wraps for a negative one.
module fp_to_int #(
    parameter int E      = 8,   // bits of exponent
    parameter int F      = 23,  // bits of fraction
    parameter int N      = 32,  // bits of the integer
    parameter int SIGNED = 1
) (
    input  logic [E+F:0] a,
    output logic [N-1:0] y
);
  localparam int X = (E > $clog2(N + F) ? E : $clog2(N + F)) + 3;
  localparam logic signed [X-1:0] BIAS = (X'(1) << (E - 1)) - X'(1);
  localparam logic signed [X-1:0] BITS = X'(N);
  localparam logic [N-1:0] MOST_NEGATIVE = {1'b1, {N - 1{1'b0}}};

  logic sign, is_inf, is_nan;
  logic signed [X-1:0] exponent;
  logic [F:0] significand;
  fp_unpack #(.E(E), .F(F), .X(X)) unpack (
      .a(a), .sign(sign), .exponent(exponent), .significand(significand), .is_inf(is_inf), .is_nan(is_nan));

  wire signed [X-1:0] power = exponent - BIAS;
  logic [N-1:0] whole;
  logic [F-1:0] unused_fraction;
  assign {whole, unused_fraction} = power[X-1] ? '0 : {{N - 1{1'b0}}, significand} << power[$clog2(N)-1:0];

  wire is_natural = SIGNED == 0 && !sign && !is_nan;
  wire fits = !is_inf && !is_nan && power < BITS && (is_natural || !whole[N-1]);
  assign y = fits ? (sign ? -whole : whole) : is_natural ? '0 : MOST_NEGATIVE;
endmodule
