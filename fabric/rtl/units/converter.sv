`include "fabric.svh"

// Every conversion to or from a floating type. A floating operand is first widened, exactly, to the widest format that
// the CE has; an integer is rounded straight to its result's format.
module converter #(
    parameter int E      = 11,  // the widest format
    parameter int F      = 52,
    parameter int HALVES = 1
) (
    input  logic [7:0] variant,  // a pair of floats to halves; the high half of a word; and the types to and from
    input  value_t     a,
    input  value_t     b,
    output value_t     y
);
  logic is_pair, is_high;
  logic [2:0] from, to;
  assign {is_pair, is_high, to, from} = variant;

  wire from_integer = from < TYPE_F32;
  wire is_negative = from == TYPE_I32 ? a[31] : from == TYPE_I64 && a[63];
  wire [64:0] whole = {is_negative, from < TYPE_I64 ? {32{is_negative}} : a[63:32], a[31:0]};
  wire [31:0] word = is_high ? {16'b0, a[31:16]} : a[31:0];

  // By floating type, from TYPE_F32 on.
  logic [4*(E+F+1)-1:0] widened;
  logic [4*64-1:0] floats;
  wire [E+F:0] wide = widened[from[1:0]*(E+F+1)+:E+F+1];

  for (genvar format = 0; format < 4; format++) begin : formats
    localparam int OWN_E = format == 1 ? 11 : format == 2 ? 5 : 8;
    localparam int OWN_F = format == 0 ? 23 : format == 1 ? 52 : format == 2 ? 10 : 7;
    localparam int BITS = OWN_E + OWN_F + 1;

    if (OWN_F > F || format > 1 && HALVES == 0) begin : absent
      assign widened[format*(E+F+1)+:E+F+1] = '0;
      assign floats[format*64+:64] = '0;
    end else begin : present
      logic [BITS-1:0] rounded, resized;
      logic [15:0] second;
      fp_from_int #(.E(OWN_E), .F(OWN_F), .N(65)) from_whole (.a(whole), .y(rounded));
      if (OWN_F == F) begin : widest
        assign {widened[format*(E+F+1)+:E+F+1], resized} = {a[BITS-1:0], wide};
      end else begin : narrower
        float_resize #(.FROM_E(OWN_E), .FROM_F(OWN_F), .E(E), .F(F)) widen (.a(word[BITS-1:0]), .y(widened[format*(E+F+1)+:E+F+1]));
        float_resize #(.FROM_E(E), .FROM_F(F), .E(OWN_E), .F(OWN_F)) narrow (.a(wide), .y(resized));
      end
      if (BITS == 16) begin : pair
        float_resize #(.FROM_E(8), .FROM_F(23), .E(OWN_E), .F(OWN_F)) narrow (.a(b[31:0]), .y(second));
      end else begin : single
        assign second = '0;
      end
      assign floats[format*64+:64] = (from_integer ? 64'(rounded) : 64'(resized)) | {32'b0, is_pair ? second : 16'b0, 16'b0};
    end
  end
  wire unused_operands = ^{b, word};

  logic [31:0] to_i32;
  logic [63:0] to_i64, to_u64;
  fp_to_int #(.E(E), .F(F), .N(32)) truncate_i32 (.a(wide), .y(to_i32));
  fp_to_int #(.E(E), .F(F), .N(64)) truncate_i64 (.a(wide), .y(to_i64));
  fp_to_int #(.E(E), .F(F), .N(64), .SIGNED(0)) truncate_u64 (.a(wide), .y(to_u64));

  assign y = to >= TYPE_F32 ? floats[to[1:0]*64+:64] : to == TYPE_I32 ? {32'b0, to_i32} : to == TYPE_U64 ? to_u64 : to_i64;
endmodule
