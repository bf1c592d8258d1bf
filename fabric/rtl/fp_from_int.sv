// From an integer to an IEEE 754 number, rounded to nearest even. Combinational.
module fp_from_int #(
    parameter int E      = 8,   // bits of exponent
    parameter int F      = 23,  // bits of fraction
    parameter int N      = 32,  // bits of the integer
    parameter int SIGNED = 1
) (
    input  logic [N-1:0] a,
    output logic [E+F:0] y
);
  localparam int X = (E > $clog2(N + F + 2) ? E : $clog2(N + F + 2)) + 3;
  localparam logic signed [X-1:0] EXPONENT = (X'(1) << (E - 1)) + X'(N - 2);

  wire negative = SIGNED != 0 && a[N-1];
  fp_round #(.E(E), .F(F), .W(N), .X(X)) round (
      .sign(negative), .exponent(EXPONENT), .significand(negative ? -a : a), .is_inf(1'b0), .is_nan(1'b0), .y(y));
endmodule
