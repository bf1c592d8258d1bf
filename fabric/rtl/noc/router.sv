`include "fabric.svh"

// A store-and-forward router without virtual channels. Each side is a link or, if it is among ENDS, an end point.
//
// A link takes HOP_CYCLES, and has a credit for each of those and for each place of its FIFO, which lies at the far end.
// An end point sends into a latch of one packet, and must take what leaves by its side in the same cycle.
module router #(
    parameter logic [SIDES-1:0] ENDS = SIDES'(1) << CONTROL_SIDE
) (
    input  logic                               clk,
    input  logic                               rst,
    input  logic [ROUTER_BITS-1:0]             number,
    input  logic [SIDES*ROUTERS*SIDE_BITS-1:0] routes,     // by input and by destination: the side to leave by
    input  logic [SIDES-1:0]                   in_valid,
    input  logic [SIDES*PACKET_BITS-1:0]       in_packets,
    output logic [SIDES-1:0]                   in_credit,  // a link's FIFO has freed a place; an end point's latch is free
    output logic [SIDES-1:0]                   out_valid,
    output logic [SIDES*PACKET_BITS-1:0]       out_packets,
    input  logic [SIDES-1:0]                   out_credit,
    output logic                               idle        // nothing changes until a packet or a credit comes
);
  localparam int CREDITS = FIFO_DEPTH + HOP_CYCLES;
  localparam int CREDIT_BITS = $clog2(CREDITS + 1);

  logic [SIDES-1:0] empty, leaves, moving;
  logic [SIDES*PACKET_BITS-1:0] heads;
  logic [SIDES*SIDE_BITS-1:0] wanted;
  logic [SIDES*SIDES-1:0] grants;  // by output and by input

  for (genvar side = 0; side < SIDES; side++) begin : inputs
    logic [ROUTER_BITS-1:0] destination;
    logic [1:0] exit;
    wire [ROUTERS*SIDE_BITS-1:0] own_routes = routes[side*ROUTERS*SIDE_BITS+:ROUTERS*SIDE_BITS];

    packet_queue #(.PLACES(ENDS[side] ? 1 : CREDITS)) queue (
        .clk, .rst, .push(in_valid[side]), .pushed(in_packets[side*PACKET_BITS+:PACKET_BITS]), .pop(leaves[side]),
        .empty(empty[side]), .head(heads[side*PACKET_BITS+:PACKET_BITS]));
    assign {destination, exit} = heads[(side+1)*PACKET_BITS-1-:ROUTER_BITS+2];
    assign wanted[side*SIDE_BITS+:SIDE_BITS] = destination == number ? SIDE_BITS'(exit) : own_routes[destination*SIDE_BITS+:SIDE_BITS];
  end

  always_comb begin
    leaves = '0;
    for (int side = 0; side < SIDES; side++) leaves = leaves | grants[side*SIDES+:SIDES];
  end

  for (genvar side = 0; side < SIDES; side++) begin : outputs
    logic has_room;
    logic [SIDES-1:0] requests, favoured, contenders, grant;
    logic [PACKET_BITS-1:0] packet;

    always_comb
      for (int from = 0; from < SIDES; from++)
        requests[from] = (in_valid[from] || !empty[from]) && wanted[from*SIDE_BITS+:SIDE_BITS] == SIDE_BITS'(side) && has_room;

    // Round robin: the sides after the last winner go first.
    assign contenders = (requests & favoured) != '0 ? requests & favoured : requests;
    assign grant = contenders & -contenders;
    assign grants[side*SIDES+:SIDES] = grant;
    always_ff @(posedge clk)
      if (rst) favoured <= '1;
      else if (grant != '0) favoured <= ~(grant | grant - 1'b1);

    always_comb begin
      packet = '0;
      for (int from = 0; from < SIDES; from++) if (grant[from]) packet = packet | heads[from*PACKET_BITS+:PACKET_BITS];
    end

    if (ENDS[side]) begin : end_point
      wire unused_credit = out_credit[side];
      assign has_room = 1'b1;
      assign moving[side] = 1'b0;
      assign in_credit[side] = empty[side];
      assign out_valid[side] = grant != '0;
      assign out_packets[side*PACKET_BITS+:PACKET_BITS] = packet;
    end else begin : link
      logic [CREDIT_BITS-1:0] credits;
      logic [HOP_CYCLES-1:0] occupied;
      logic freed;
      wire [CREDIT_BITS-1:0] available = credits + CREDIT_BITS'(out_credit[side]);

      pipeline #(.WIDTH(PACKET_BITS), .STAGES(HOP_CYCLES)) wires (.clk, .d(packet), .q(out_packets[side*PACKET_BITS+:PACKET_BITS]));
      always_ff @(posedge clk) begin
        credits  <= rst ? CREDIT_BITS'(CREDITS) : available - CREDIT_BITS'(grant != '0);
        occupied <= rst ? '0 : HOP_CYCLES'({occupied, grant != '0});
        freed    <= !rst && leaves[side];
      end
      assign has_room = available != '0;
      assign moving[side] = occupied != '0 || freed;
      assign in_credit[side] = freed;
      assign out_valid[side] = occupied[HOP_CYCLES-1];
    end
  end

  assign idle = &empty && moving == '0;
endmodule
