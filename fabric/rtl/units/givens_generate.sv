// Givens generation: from r and x, h = sqrt(r r + x x), c = r / h and s = x / h. Where its guard is zero, the rotation is the identity.
module givens_generate #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [1:0]           variant,  // the guard: x, h or none
    input  logic [E+F:0]         a,        // r
    input  logic [E+F:0]         b,        // x
    output logic [3*(E+F+1)-1:0] y         // c lowest, then s, then h
);
  localparam logic [E+F:0] ONE = {2'b0, {E - 1{1'b1}}, {F{1'b0}}};

  logic [E+F:0] r_squared, x_squared, sum, h, c, s;
  float_multiplier #(.E(E), .F(F)) square_r (.a, .b(a), .y(r_squared));
  float_multiplier #(.E(E), .F(F)) square_x (.a(b), .b, .y(x_squared));
  float_adder #(.E(E), .F(F)) add (.variant(1'b0), .a(r_squared), .b(x_squared), .y(sum));
  float_root #(.E(E), .F(F)) length (.a(sum), .y(h));
  float_divider #(.E(E), .F(F)) cosine (.variant(1'b0), .a, .b(h), .y(c));
  float_divider #(.E(E), .F(F)) sine (.variant(1'b0), .a(b), .b(h), .y(s));

  wire turns = variant[1] || (variant[0] ? h[E+F-1:0] : b[E+F-1:0]) != '0;
  assign y = turns ? {h, s, c} : {variant[0] ? h : a, {E + F + 1{1'b0}}, ONE};
endmodule
