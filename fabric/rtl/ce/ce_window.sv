`include "fabric.svh"

// One window of iterations, from `first` to before `limit`. A stop cuts it to `trips` iterations.
module ce_window (
    input  window_t    window,
    input  logic       used,     // by an instruction or a receipt
    input  logic       stopped,
    input  iteration_t stop_first,
    input  iteration_t trips,
    input  iteration_t upcoming,
    input  iteration_t now,
    output iteration_t first,
    output iteration_t limit,    // without the stop
    output iteration_t soonest,  // its first iteration from `upcoming` on, or ENDED
    output logic       is_open   // at `now`
);
  iteration_t counted_from, cut, ends;

  assign first = 32'(window.first);
  assign limit = first + (window.length == '0 ? UNTIL_STOPPED : 32'(window.length));
  assign counted_from = stop_first + 32'(window.shift);
  assign cut = (first > counted_from ? first : counted_from) + trips;
  assign ends = stopped && cut < limit ? cut : limit;
  assign soonest = !used || ends <= upcoming ? ENDED : first > upcoming ? first : upcoming;
  assign is_open = used && first <= now && now < ends;
endmodule
