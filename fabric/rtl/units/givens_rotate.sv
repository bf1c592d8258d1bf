// Givens rotation: from c, s, r and x, the values c r + s x and c x - s r.
module givens_rotate #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0]         a,  // c
    input  logic [E+F:0]         b,  // s
    input  logic [E+F:0]         c,  // r
    input  logic [E+F:0]         d,  // x
    output logic [2*(E+F+1)-1:0] y   // the first lowest
);
  logic [E+F:0] cr, sx, cx, sr;
  float_multiplier #(.E(E), .F(F)) multiply_cr (.a, .b(c), .y(cr));
  float_multiplier #(.E(E), .F(F)) multiply_sx (.a(b), .b(d), .y(sx));
  float_multiplier #(.E(E), .F(F)) multiply_cx (.a, .b(d), .y(cx));
  float_multiplier #(.E(E), .F(F)) multiply_sr (.a(b), .b(c), .y(sr));
  float_adder #(.E(E), .F(F)) add (.variant(1'b0), .a(cr), .b(sx), .y(y[0+:E+F+1]));
  float_adder #(.E(E), .F(F)) subtract (.variant(1'b1), .a(cx), .b(sr), .y(y[E+F+1+:E+F+1]));
endmodule
