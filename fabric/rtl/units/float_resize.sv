// From one floating format to another. A NaN keeps its sign and the top of its payload, and comes out quiet.
module float_resize #(
    parameter int FROM_E = 11,
    parameter int FROM_F = 52,
    parameter int E      = 8,
    parameter int F      = 23
) (
    input  logic [FROM_E+FROM_F:0] a,
    output logic [E+F:0]           y
);
  logic [E+F:0] result;
  logic [F-2:0] payload;
  logic [FROM_F-2:0] unused_rest;
  fp_convert #(.FROM_E(FROM_E), .FROM_F(FROM_F), .E(E), .F(F)) convert (.a, .y(result));

  assign {payload, unused_rest} = {a[FROM_F-2:0], {F - 1{1'b0}}};
  assign y = &result[E+F-1:F-1] ? {a[FROM_E+FROM_F], result[E+F-1:F-1], payload} : result;
endmodule
