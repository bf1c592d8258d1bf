`include "fabric.svh"

// The router between the fabric and the support logic. Sides 0 and 1 are links, 2 is memory's, and 3 the launcher's and forwarder's.
module access_router (
    input  logic                               clk,
    input  logic                               rst,
    input  logic [ROUTER_BITS-1:0]             number,
    input  logic [SIDES*ROUTERS*SIDE_BITS-1:0] routes,
    input  logic [SIDES-1:0]                   in_valid,
    input  logic [SIDES*PACKET_BITS-1:0]       in_packets,
    output logic [SIDES-1:0]                   in_credit,
    output logic [SIDES-1:0]                   out_valid,
    output logic [SIDES*PACKET_BITS-1:0]       out_packets,
    input  logic [SIDES-1:0]                   out_credit,
    output logic                               idle
);
  router #(.ENDS(SIDES'(1) << MEMORY_SIDE | SIDES'(1) << CONTROL_SIDE)) router (.*);
endmodule
