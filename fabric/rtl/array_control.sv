// The control unit of a systolic cell, after Maslennikow: one fixed program, which a table of parameters fits to the cell.
//
// Each row of the table is a nest of LOOPS counted loops. It issues its word once in each iteration, and the words
// of the rows that issue in a step are ORed together. Step 0 is the first clock cycle after the reset.
//
//   TIMES, 32 bits each, row by row:     first step, then for each loop from the outermost: turns, steps
//   WORDS, WIDTH bits each, row by row:  first word, then for each loop: change
//
// When a loop takes its next turn, the row issues `steps` steps after it last did, with `change` added to its word.
module array_control #(
    parameter int WIDTH     = 1,
    parameter int STEP_BITS = 16,  // enough for any of the TIMES
    parameter int ROWS      = 1,
    parameter int LOOPS     = 1,
    parameter logic [ROWS*(1+2*LOOPS)*32-1:0]  TIMES = {32'd0, 32'd1, 32'd1},
    parameter logic [ROWS*(1+LOOPS)*WIDTH-1:0] WORDS = 2'b10
) (
    input  logic             clk,
    input  logic             rst,
    output logic [WIDTH-1:0] word
);
  localparam logic [STEP_BITS-1:0] ONE = STEP_BITS'(1);

  logic [ROWS*WIDTH-1:0] issued;

  // The tables are written from their top bits down, so row 0 is the last, and loop 0 the innermost.
  for (genvar row = 0; row < ROWS; row = row + 1) begin : rows
    localparam logic [(1+2*LOOPS)*32-1:0] OWN_TIMES = TIMES[row*(1+2*LOOPS)*32+:(1+2*LOOPS)*32];
    localparam logic [(1+LOOPS)*WIDTH-1:0] OWN_WORDS = WORDS[row*(1+LOOPS)*WIDTH+:(1+LOOPS)*WIDTH];

    logic                 running;
    logic [STEP_BITS-1:0] idle;      // steps until it issues
    logic [    WIDTH-1:0] current;
    logic [      LOOPS:0] at_last;   // above bit 0, for each loop: this is its last turn
    logic [    LOOPS-1:0] advances;
    wire                  issues = running && idle == '0;

    assign at_last[0] = 1'b1;
    for (genvar loop = 0; loop < LOOPS; loop = loop + 1) begin : loops
      localparam int TURNS = OWN_TIMES[(2*loop+1)*32+:32];
      localparam int TURN_BITS = TURNS > 1 ? $clog2(TURNS) : 1;
      logic [TURN_BITS-1:0] turn;
      assign at_last[loop+1] = turn == TURN_BITS'(TURNS - 1);
      assign advances[loop]  = &at_last[loop:0] && !at_last[loop+1];
      always_ff @(posedge clk)
        if (rst) turn <= '0;
        else if (issues && &at_last[loop:0]) turn <= advances[loop] ? turn + TURN_BITS'(1) : '0;
    end

    always_ff @(posedge clk)
      if (rst) begin
        running <= 1'b1;
        idle    <= OWN_TIMES[2*LOOPS*32+:STEP_BITS];
        current <= OWN_WORDS[LOOPS*WIDTH+:WIDTH];
      end else if (issues) begin
        running <= advances != '0;
        for (int each = 0; each < LOOPS; each = each + 1)
          if (advances[each]) begin
            idle    <= OWN_TIMES[2*each*32+:STEP_BITS] - ONE;
            current <= current + OWN_WORDS[each*WIDTH+:WIDTH];
          end
      end else if (running) idle <= idle - ONE;

    assign issued[row*WIDTH+:WIDTH] = issues ? current : '0;
  end

  function automatic [WIDTH-1:0] merged(input logic [ROWS*WIDTH-1:0] words);
    merged = '0;
    for (int each = 0; each < ROWS; each = each + 1) merged = merged | words[each*WIDTH+:WIDTH];
  endfunction

  assign word = merged(issued);
endmodule
