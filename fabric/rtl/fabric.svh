// The types that the parts of the fabric share. Sizes, opcodes and the records of a configuration are in
// fabric_parameters.svh, which `fabric rtl` writes for each architecture.
//
// A list of records is one vector, with record i at [i*BITS +: BITS], as Yosys 0.23 has no arrays of structs.
`ifndef FABRIC_SVH
`define FABRIC_SVH
// A top module uses only some of the constants.
/* verilator lint_off UNUSEDPARAM */
`include "fabric_parameters.svh"

typedef logic [31:0] word_t;
typedef logic [63:0] value_t;
typedef logic [31:0] iteration_t;
typedef logic [CELL_BITS-1:0] cell_t;
typedef logic [AGE_BITS-1:0] age_t;

// The iteration of a CE that has none left, and the stamp of a value that serves every iteration.
localparam logic [31:0] ENDED = 32'h7fff_ffff;
localparam logic [31:0] ALWAYS = 32'h7fff_ffff;

typedef enum logic [1:0] {
  MEMORY_SIDE  = 2'd2,  // of an access router
  CONTROL_SIDE = 2'd3   // of an access router; at a tile, this is the side of its CE
} side_t;

// `tag` is an address or an iteration. docs/hardware.md says what each kind puts in the last three fields.
typedef struct packed {
  logic [ROUTER_BITS-1:0] router;
  logic [1:0]             side;
  logic [4:0]             kind;
  logic [ENTRY_BITS-1:0]  entry;
  logic [TARGET_BITS-1:0] target;
  word_t                  tag;
  word_t                  data;
} packet_t;
localparam int PACKET_BITS = ROUTER_BITS + 7 + ENTRY_BITS + TARGET_BITS + 64;

// What opcode_rom says of an opcode.
typedef struct packed {
  logic [UNIT_BITS-1:0]     unit;
  logic [7:0]               variant;   // which of its unit's operations
  logic [2:0]               kind;
  logic [3:0]               operands;
  logic [RESULTS-1:0]       wide;      // the results of two words
  age_t                     stages;
  logic                     direct;    // it writes straight into the scratchpad
  logic [SLOW_UNITS-1:0]    slow;      // its unit, if that does not take an instruction in every cycle
  logic [INTERVAL_BITS-1:0] interval;
} operation_t;

// A result on its way to the CE's own store.
typedef struct packed {
  logic                   live;     // it is still the newest value of its cell
  logic                   pending;  // and no instruction that reads the cell may launch before the age `usable`
  logic                   zero;     // a load or a store writes zero, for those that are ordered after it
  logic                   wide;
  logic [RESULT_BITS-1:0] result;
  cell_t                  place;
  age_t                   usable;
} write_t;
localparam int WRITE_BITS = 4 + RESULT_BITS + CELL_BITS + AGE_BITS;

// The same, as the instructions that launch after it see it.
typedef struct packed {
  logic   live;
  logic   early;
  logic   wide;
  cell_t  place;
  value_t value;
} forward_t;
localparam int FORWARD_BITS = 3 + CELL_BITS + 64;

// A port that writes a word of the store, or a word's tag.
typedef struct packed {
  logic  valid;
  cell_t address;
  word_t data;
} port_t;
localparam int PORT_BITS = 1 + CELL_BITS + 32;

// What Transport must know of a result to make its packets.
typedef struct packed {
  logic [MODE_BITS-1:0] number;  // twice its slot, plus its mode
  logic                 loads;
  logic                 stores;
  logic [RESULTS-1:0]   wide;
  logic [JOB_BITS-1:0]  job;     // where its values wait
} result_t;
localparam int RESULT_RECORD_BITS = MODE_BITS + 2 + RESULTS + JOB_BITS;

// A cell's low word is at its own number. Cells of two words come first, and their high words lie at the store's far end.
function automatic cell_t address_of(input cell_t place, input logic high);
  address_of = high ? CELL_BITS'(WORDS - 1) - place : place;
endfunction

// The copy of an array has elements of 2^shift bytes. Those narrower than a word are packed.
function automatic cell_t cell_of_element(input logic [CELL_BITS+1:0] element, input logic [1:0] shift);
  cell_of_element = shift[1] ? element[CELL_BITS-1:0] : shift[0] ? element[CELL_BITS:1] : element[CELL_BITS+1:2];
endfunction

function automatic word_t element_in(input word_t word, input logic [1:0] element, input logic [1:0] shift);
  element_in = shift[1] ? word : shift[0] ? {16'b0, word[{element[0], 4'b0}+:16]} : {24'b0, word[{element, 3'b0}+:8]};
endfunction

function automatic word_t with_element(input word_t word, input word_t data, input logic [1:0] element, input logic [1:0] shift);
  logic [ 4:0] low;
  logic [31:0] mask;
  low = shift[1] ? 5'd0 : shift[0] ? {element[0], 4'b0} : {element, 3'b0};
  mask = (shift[1] ? 32'hffff_ffff : shift[0] ? 32'hffff : 32'hff) << low;
  with_element = word & ~mask | data << low & mask;
endfunction

// How a packet for memory names its sender, and which word of a value it carries.
function automatic logic [TARGET_BITS-1:0] source_of(
    input logic [TILE_BITS-1:0] tile, input logic [1:0] channel, input logic [SOURCE_BITS-1:0] index, input logic high);
  source_of = TARGET_BITS'({index, channel, tile, high});
endfunction
/* verilator lint_on UNUSEDPARAM */
`endif
