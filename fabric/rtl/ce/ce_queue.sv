`include "fabric.svh"

// What waits for Transport, in the order in which it can leave. Of two that are ready together, the earlier comer goes first.
// In a cycle it takes an entry that is ready at once, and then one that will be after `delay` cycles.
module ce_queue #(
    parameter int WIDTH = 32
) (
    input  logic             clk,
    input  logic             rst,
    input  logic             adds_ready,
    input  logic [WIDTH-1:0] ready_entry,
    input  logic             adds_delayed,
    input  age_t             delay,
    input  logic [WIDTH-1:0] delayed_entry,
    input  logic             pop,
    output logic             empty,  // as this cycle began
    output logic             full,
    output logic             nearly_full,
    output logic             has_head,
    output logic [WIDTH-1:0] head
);
  // A free place has the longest wait of all.
  localparam logic [AGE_BITS-1:0] FREE = '1;
  localparam int BITS = AGE_BITS + WIDTH;

  // Each place makes way for a newcomer that is ready sooner, by taking it or what the place before held.
  for (genvar at = 0; at <= ROOM; at++) begin : places
    logic [BITS-1:0] held, with_ready, with_both;
    wire yields_to_ready = adds_ready && held[WIDTH+:AGE_BITS] != '0;
    wire yields_to_delayed = adds_delayed && with_ready[WIDTH+:AGE_BITS] > delay;

    if (at == 0) begin : front
      assign with_ready = yields_to_ready ? {AGE_BITS'(0), ready_entry} : held;
      assign with_both  = yields_to_delayed ? {delay, delayed_entry} : with_ready;
    end else begin : behind
      assign with_ready = places[at-1].yields_to_ready ? places[at-1].held : yields_to_ready ? {AGE_BITS'(0), ready_entry} : held;
      assign with_both = places[at-1].yields_to_delayed ? places[at-1].with_ready : yields_to_delayed ? {delay, delayed_entry} : with_ready;
    end
    if (at == ROOM) begin : beyond
      assign held = {FREE, WIDTH'(0)};
    end
  end

  for (genvar at = 0; at < ROOM; at++) begin : registers
    logic [AGE_BITS-1:0] cycles, cycles_left;
    logic [WIDTH-1:0] entry, kept;
    assign {cycles, entry} = pop ? places[at+1].with_both : places[at].with_both;
    always_ff @(posedge clk) begin
      cycles_left <= rst ? FREE : cycles == FREE || cycles == '0 ? cycles : cycles - 1'b1;
      kept <= entry;
    end
    assign places[at].held = {cycles_left, kept};
  end

  assign empty = registers[0].cycles_left == FREE;
  assign full = registers[ROOM-1].cycles_left != FREE;
  assign nearly_full = registers[ROOM-2].cycles_left != FREE;
  assign has_head = places[0].with_ready[WIDTH+:AGE_BITS] == '0;
  assign head = places[0].with_ready[WIDTH-1:0];
endmodule
