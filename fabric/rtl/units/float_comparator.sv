// A comparison. True is 1, or all ones where two halves are compared at once.
module float_comparator #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [2:0]   variant,  // all ones; and ==, !=, < or <=
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic [E+F:0] y
);
  logic equal, less;
  fp_compare #(.E(E), .F(F)) compare (.a, .b, .equal, .less);

  wire holds = variant[1] ? less || variant[0] && equal : equal != variant[0];
  assign y = {{E + F{holds && variant[2]}}, holds};
endmodule
