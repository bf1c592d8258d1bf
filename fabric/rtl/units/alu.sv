`include "fabric.svh"

// All that takes one adder, a shifter or a multiplexer. The top bit of `variant` asks for 64 bits.
// A result of 32 bits, or 16, may have anything in its high word.
module alu (
    input  logic [7:0] variant,
    input  value_t     a,
    input  value_t     b,
    input  value_t     c,
    output value_t     y
);
  wire wide = variant[7];
  wire [6:0] verb = variant[6:0];
  wire is_signed = verb == ALU_LT || verb == ALU_LE || verb == ALU_SHR || verb == ALU_EXTEND;

  wire signed [64:0] left = wide ? {is_signed && a[63], a} : {{33{is_signed && a[31]}}, a[31:0]};
  wire signed [64:0] right = wide ? {is_signed && b[63], b} : {{33{is_signed && b[31]}}, b[31:0]};
  wire [64:0] sum = verb == ALU_ADD || verb == ALU_RESERVE ? left + right : left - right;
  wire less = sum[64];
  wire equal = left == right;
  wire [5:0] distance = {wide && b[5], b[4:0]};
  wire [63:0] sign = wide ? 64'h8000_0000_0000_0000 : 64'h8000_0000;

  always_comb
    case (verb)
      ALU_ADD, ALU_SUB:  y = sum[63:0];
      ALU_AND:           y = a & b;
      ALU_OR:            y = a | b;
      ALU_XOR:           y = a ^ b;
      ALU_SHL:           y = a << distance;
      ALU_SHR, ALU_USHR: y = 64'(left >>> distance);
      ALU_EQ:            y = {63'b0, equal};
      ALU_NE:            y = {63'b0, !equal};
      ALU_LT, ALU_ULT:   y = {63'b0, less};
      ALU_LE, ALU_ULE:   y = {63'b0, less || equal};
      ALU_SEXT8:         y = {{56{a[7]}}, a[7:0]};
      ALU_SEXT16:        y = {{48{a[15]}}, a[15:0]};
      ALU_EXTEND, ALU_ZERO_EXTEND: y = left[63:0];
      ALU_MOVE:          y = a;
      ALU_SELECT:        y = a[31:0] != '0 ? b : c;
      ALU_NEG:           y = a ^ sign;
      ALU_FABS:          y = a & ~sign;
      ALU_COPYSIGN:      y = a & ~sign | b & sign;
      ALU_RESERVE:       y = sum[63:0] + 64'd8 & ~64'd7;
      ALU_ENTER_CALL:    y = a + 64'd1;
      ALU_LOW_HALF:      y = {48'b0, a[15:0]};
      ALU_NEG_HALF:      y = {48'b0, a[15:0] ^ 16'h8000};
      ALU_NEG2:          y = a ^ 64'h8000_8000;
      ALU_SELECT2:       y = {32'b0, a[31:16] != '0 ? b[31:16] : c[31:16], a[15:0] != '0 ? b[15:0] : c[15:0]};
      ALU_PACK2:         y = {32'b0, b[15:0], a[15:0]};
      ALU_HIGH2:         y = {48'b0, a[31:16]};
      ALU_ACROSS2:       y = {32'b0, b[15:0], a[31:16]};
      default:           y = '0;
    endcase
endmodule
