// A quotient rounded towards zero, or its remainder, by a restoring array. What would fault in C gives zero.
module integer_divider (
    input  logic [2:0]  variant,  // 64 bits, unsigned, remainder
    input  logic [63:0] a,
    input  logic [63:0] b,
    output logic [63:0] y
);
  logic wide, is_unsigned, wants_remainder;
  assign {wide, is_unsigned, wants_remainder} = variant;

  wire a_negative = !is_unsigned && (wide ? a[63] : a[31]);
  wire b_negative = !is_unsigned && (wide ? b[63] : b[31]);
  wire [63:0] mask = {{32{wide}}, 32'hffff_ffff};
  wire [63:0] dividend = (a_negative ? -a : a) & mask;
  wire [63:0] divisor = (b_negative ? -b : b) & mask;

  // The quotient's bits take the dividend's places as those shift out.
  function automatic logic [127:0] divided(input logic [63:0] above, input logic [63:0] below);
    logic [63:0] remainder, quotient;
    logic carry;
    {remainder, quotient} = {64'b0, above};
    for (int step = 0; step < 64; step++) begin
      carry = remainder[63];
      remainder = {remainder[62:0], quotient[63]};
      quotient = {quotient[62:0], carry || remainder >= below};
      if (quotient[0]) remainder = remainder - below;
    end
    divided = {remainder, quotient};
  endfunction

  logic [63:0] quotient, remainder;
  assign {remainder, quotient} = divided(dividend, divisor);

  wire overflows = a_negative && b_negative && (wide ? quotient[63] : quotient[31]);
  wire [63:0] magnitude = wants_remainder ? remainder : quotient;
  wire is_negative = wants_remainder ? a_negative : a_negative != b_negative;
  assign y = divisor == '0 || overflows ? '0 : is_negative ? -magnitude : magnitude;
endmodule
