// A reader and a writer of each shape keep AXI's rules. Their requests and `halt` are free.
`include "axi_rules.svh"

// axi_wrapper.sv has the real register, and does without this assumption.
module address_high_holds (input logic clk, idle, input logic [31:0] address_high);
  logic [31:0] previous;
  always_ff @(posedge clk) previous <= address_high;
  always_comb assume (idle || address_high == previous);
endmodule

`define SHAPE(name) \
  `BIND_READER(segfold_``name``_reader) \
  `BIND_WRITER(segfold_``name``_writer, wdata) \
  bind segfold_``name``_reader address_high_holds high (.*); \
  bind segfold_``name``_writer address_high_holds high (.*);

`SHAPE(burst)
`SHAPE(whole)
`SHAPE(narrow)

module fills_and_drains (input logic clk, reset, waited, full, idle, output logic covered);
  logic was_full;
  always_ff @(posedge clk) was_full <= !reset && (was_full || full);
  assign covered = was_full && waited && idle;
endmodule

`define MASTER(number, name) \
  segfold_``name``_reader name``_reader (.clk, .reset); \
  segfold_``name``_writer name``_writer (.clk, .reset); \
  fills_and_drains name ( \
    .clk, .reset, .covered(covered[number]), .idle(name``_reader.idle && name``_writer.idle), \
    .full(name``_reader.bus.open == `DEPTH && name``_writer.bus.addressed == `DEPTH), \
    .waited(name``_reader.bus.ar_waited && name``_writer.bus.aw_waited && name``_writer.bus.w_waited) \
  );

module axi_masters (input logic clk, reset);
  power_up start (.*);
  logic [2:0] covered;
  `MASTER(0, burst)
  `MASTER(1, whole)
  `MASTER(2, narrow)
  always_comb if (!reset) each_fills_and_drains: cover (&covered);
endmodule
