// Shifts a significand left until its top bit is set, and lowers the exponent to match. Zero stays zero.
module fp_normalise #(
    parameter int W = 24,  // bits of significand
    parameter int X = 10   // bits of signed exponent
) (
    input  logic        [W-1:0] significand,
    input  logic signed [X-1:0] exponent,
    output logic        [W-1:0] normal_significand,
    output logic signed [X-1:0] normal_exponent
);
  localparam int STAGES = $clog2(W);

  // Each stage shifts by a power of two if that many leading bits are zero.
  function automatic [STAGES+W-1:0] normalised(input logic [W-1:0] given);
    logic [W-1:0] value;
    logic [STAGES-1:0] zeros;
    value = given;
    for (int stage = STAGES - 1; stage >= 0; stage = stage - 1) begin
      zeros[stage] = value >> (W - (1 << stage)) == '0;
      if (zeros[stage]) value = value << (1 << stage);
    end
    normalised = {zeros, value};
  endfunction

  logic [STAGES-1:0] shift;
  assign {shift, normal_significand} = normalised(significand);
  assign normal_exponent = exponent - {{X - STAGES{1'b0}}, shift};
endmodule
