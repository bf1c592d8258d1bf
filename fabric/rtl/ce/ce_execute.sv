`include "fabric.svh"

// Execute: the functional units, and the line that keeps their results in the order of launch.
//
// Several units may finish in one cycle, but only the instruction at the line's end writes: to the store, and to the
// place where its values wait for Transport. Until then its readers take them from the line.
module ce_execute (
    input  logic                                  clk,
    input  logic                                  clear,
    input  logic                                  runs,      // an instruction launches, and its predicate holds
    input  logic [UNIT_BITS-1:0]                  launch_unit,
    input  logic [7:0]                            launch_variant,
    input  logic [INPUTS*64-1:0]                  launch_operands,
    input  logic [RESULTS*WRITE_BITS-1:0]         launch_writes,
    input  logic [JOB_BITS:0]                     launch_job,
    input  logic [1:0]                            arrive,
    input  logic [2*CELL_BITS-1:0]                arrive_at,
    output logic [INPUTS*64-1:0]                  operands,  // of the last cycle's launch
    input  value_t                                looked_up,
    output logic [DEPTH*RESULTS*FORWARD_BITS-1:0] in_flight,
    output logic [WORDS-1:0]                      early,     // by cell: a result has been launched for it, and cannot be used yet
    output logic [2*RESULTS*PORT_BITS-1:0]        retired,
    input  logic [JOB_BITS-1:0]                   wanted_job,
    output logic [RESULTS*64-1:0]                 job_values
);
  localparam int VALUES = RESULTS * 64;
  localparam int WRITES = RESULTS * WRITE_BITS;
  localparam int JOB = JOB_BITS + 1;

  logic running;
  logic [UNIT_BITS-1:0] unit;
  logic [7:0] variant;
  logic [DEPTH*VALUES-1:0] finished, held_values;

  always_ff @(posedge clk) begin
    running <= runs && !clear;
    if (runs) {unit, variant, operands} <= {launch_unit, launch_variant, launch_operands};
  end
  ce_units units (.clk, .running, .unit, .variant, .operands, .looked_up, .finished);

  // By age. What launches now has age 0.
  logic [(DEPTH+1)*JOB-1:0] jobs;
  logic [(DEPTH+1)*VALUES-1:0] values;
  /* verilator lint_off UNUSEDSIGNAL */
  logic [(DEPTH+1)*WRITES-1:0] writes;  // the last stage's leave by `in_flight`
  forward_t write, last;
  /* verilator lint_on UNUSEDSIGNAL */
  assign jobs[0+:JOB] = launch_job;
  assign values[0+:VALUES] = '0;
  assign writes[0+:WRITES] = launch_writes;

  for (genvar age = 1; age <= DEPTH; age++) begin : line
    ce_stage stage (
        .clk, .clear, .age(AGE_BITS'(age)), .arrive, .arrive_at,
        .entering_job(jobs[(age-1)*JOB+:JOB]), .entering_values(values[(age-1)*VALUES+:VALUES]),
        .entering_writes(writes[(age-1)*WRITES+:WRITES]), .newer_writes(age == 1 ? WRITES'(0) : launch_writes),
        .finished(finished[(age-1)*VALUES+:VALUES]), .job(jobs[age*JOB+:JOB]), .held_values(held_values[(age-1)*VALUES+:VALUES]),
        .values(values[age*VALUES+:VALUES]), .writes(writes[age*WRITES+:WRITES]),
        .in_flight(in_flight[(age-1)*RESULTS*FORWARD_BITS+:RESULTS*FORWARD_BITS]));
  end

  always_comb begin
    early = '0;
    for (int at = 0; at < DEPTH * RESULTS; at++) begin
      write = in_flight[at*FORWARD_BITS+:FORWARD_BITS];
      if (PERSISTENCE && write.early) early = early | WORDS'(1) << write.place;
    end
  end

  always_comb
    for (int at = 0; at < RESULTS; at++) begin
      last = in_flight[((DEPTH-1)*RESULTS+at)*FORWARD_BITS+:FORWARD_BITS];
      retired[2*at*PORT_BITS+:PORT_BITS] = {last.live, last.place, last.value[31:0]};
      retired[(2*at+1)*PORT_BITS+:PORT_BITS] = {last.live && last.wide, address_of(last.place, 1'b1), last.value[63:32]};
    end

  logic [VALUES-1:0] waiting[ROOM];
  always_ff @(posedge clk) if (jobs[DEPTH*JOB+JOB_BITS]) waiting[jobs[DEPTH*JOB+:JOB_BITS]] <= values[DEPTH*VALUES+:VALUES];

  // A job's number may have been used again while its last owner is still in the line, so the youngest counts.
  always_comb begin
    job_values = waiting[wanted_job];
    for (int age = DEPTH; age > 0; age--) if (jobs[age*JOB+:JOB] == {1'b1, wanted_job}) job_values = held_values[(age-1)*VALUES+:VALUES];
  end
endmodule
