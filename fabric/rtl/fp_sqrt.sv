// IEEE 754 square root, rounded to nearest even. Combinational: a restoring array, one row for each bit.
module fp_sqrt #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    output logic [E+F:0] y
);
  localparam int N = F + 2;  // bits of the root: the significand and the guard bit
  localparam int W = N + 1;
  localparam int X = (E > $clog2(W) ? E : $clog2(W)) + 3;
  localparam logic signed [X-1:0] BIAS = (X'(1) << (E - 1)) - X'(1);

  logic a_sign, a_inf, a_nan;
  logic signed [X-1:0] a_exponent, exponent;
  logic [F:0] a_significand, significand;
  fp_unpack #(.E(E), .F(F), .X(X)) unpack_a (
      .a(a), .sign(a_sign), .exponent(a_exponent), .significand(a_significand), .is_inf(a_inf), .is_nan(a_nan));
  fp_normalise #(.W(F + 1), .X(X)) normalise (
      .significand(a_significand), .exponent(a_exponent), .normal_significand(significand), .normal_exponent(exponent));

  // With a sticky bit at its low end.
  function automatic [W-1:0] root_of(input logic [2*N-1:0] square);
    logic [N-1:0] root;
    logic [N+1:0] remainder, difference;
    logic borrow;
    root = '0;
    remainder = '0;
    for (int place = N - 1; place >= 0; place = place - 1) begin
      remainder = {remainder[N-1:0], square[2*place+:2]};
      {borrow, difference} = {1'b0, remainder} - {1'b0, root, 2'b01};
      root = {root[N-2:0], !borrow};
      if (!borrow) remainder = difference;
    end
    root_of = {root, remainder != '0};
  endfunction

  // An odd power of two gives one factor to the significand.
  wire signed [X-1:0] doubled = exponent + BIAS;
  wire [N-1:0] radicand = doubled[0] ? {significand, 1'b0} : {1'b0, significand};
  wire [W-1:0] result = root_of({radicand, {N{1'b0}}});

  fp_round #(.E(E), .F(F), .W(W), .X(X)) round (
      .sign(a_sign),
      .exponent(doubled >>> 1),
      .significand(result),
      .is_inf(a_inf),
      .is_nan(a_nan || (a_sign && a_significand != '0)),
      .y(y));
endmodule
