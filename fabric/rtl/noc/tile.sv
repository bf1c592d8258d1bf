`include "fabric.svh"

// A router and its CE. All tiles are alike: what tells one from another is wired to `number`, `access` and `routes`.
// The ports have a place for every side. Side 3 is the CE's: its outputs show what the CE sends, for a monitor.
module tile (
    input  logic                               clk,
    input  logic                               rst,
    input  logic [ROUTER_BITS-1:0]             number,
    input  logic [ROUTER_BITS-1:0]             access,  // the router by which it reaches the support logic
    input  logic [SIDES*ROUTERS*SIDE_BITS-1:0] routes,
    input  logic [SIDES-1:0]                   in_valid,
    input  logic [SIDES*PACKET_BITS-1:0]       in_packets,
    output logic [SIDES-1:0]                   in_credit,
    output logic [SIDES-1:0]                   out_valid,
    output logic [SIDES*PACKET_BITS-1:0]       out_packets,
    input  logic [SIDES-1:0]                   out_credit,
    output logic                               idle
);
  localparam int CE = 3;
  localparam logic [SIDES-1:0] LINKS = ~(SIDES'(1) << CE);

  logic sends, router_idle, ce_idle;
  packet_t sent;
  logic [SIDES-1:0] entering, leaving, credits;
  logic [SIDES*PACKET_BITS-1:0] entering_packets, leaving_packets;

  for (genvar side = 0; side < SIDES; side++) begin : sides
    assign entering[side] = side == CE ? sends : in_valid[side];
    assign entering_packets[side*PACKET_BITS+:PACKET_BITS] = side == CE ? sent : in_packets[side*PACKET_BITS+:PACKET_BITS];
    assign out_packets[side*PACKET_BITS+:PACKET_BITS] = side == CE ? sent : leaving_packets[side*PACKET_BITS+:PACKET_BITS];
  end
  assign out_valid = leaving & LINKS | entering & ~LINKS;
  assign in_credit = credits & LINKS;
  assign idle = router_idle && ce_idle;

  router router (
      .clk, .rst, .number, .routes, .in_valid(entering), .in_packets(entering_packets), .in_credit(credits),
      .out_valid(leaving), .out_packets(leaving_packets), .out_credit, .idle(router_idle));
  ce ce (
      .clk, .rst, .tile(number[TILE_BITS-1:0]), .access, .receives(leaving[CE]), .received(leaving_packets[CE*PACKET_BITS+:PACKET_BITS]),
      .can_send(credits[CE]), .sends, .sent, .idle(ce_idle));
endmodule
