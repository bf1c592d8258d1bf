// Gives a NaN the bits that x86 would: those of the first operand that is one, made quiet; or else the negative quiet NaN.
module fp_nan #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    input  logic [E+F:0] result,
    output logic [E+F:0] y
);
  localparam logic [E+F-1:0] INFINITY = {{E{1'b1}}, {F{1'b0}}};
  localparam logic [E+F:0] QUIET = {1'b0, {E + 1{1'b1}}, {F - 1{1'b0}}};

  wire [E+F:0] chosen = a[E+F-1:0] > INFINITY ? a : b[E+F-1:0] > INFINITY ? b : {1'b1, INFINITY};
  assign y = result[E+F-1:0] > INFINITY ? chosen | QUIET : result;
endmodule
