// IEEE 754 comparison. The two zeros are equal, and a NaN is neither equal to, less than nor greater than anything.
module fp_compare #(
    parameter int E = 8,  // bits of exponent
    parameter int F = 23  // bits of fraction
) (
    input  logic [E+F:0] a,
    input  logic [E+F:0] b,
    output logic         equal,
    output logic         less
);
  localparam logic [E+F-1:0] INFINITY = {{E{1'b1}}, {F{1'b0}}};

  wire [E+F-1:0] a_magnitude = a[E+F-1:0];
  wire [E+F-1:0] b_magnitude = b[E+F-1:0];
  wire ordered = a_magnitude <= INFINITY && b_magnitude <= INFINITY;

  assign equal = ordered && (a == b || (a_magnitude == '0 && b_magnitude == '0));
  assign less  = ordered && !equal && (a[E+F] != b[E+F] ? a[E+F] : (a_magnitude < b_magnitude) != a[E+F]);
endmodule
