// segfold_axi keeps AXI's rules and raises DONE last, whatever its core, its software and a legal memory do.
`include "axi_rules.svh"

module job_rules (input logic clk, reset, busy, done, aborted, halt, idle, offers, input logic [2:0] state);
  localparam int IDLE = 0, OFFERING = 2, RUNNING = 3;
  power_up start (.*);
  wire quiet = segfold_axi.a_reader.bus.quiet && segfold_axi.pointer_reader.bus.quiet
    && segfold_axi.b_reader.bus.quiet && segfold_axi.writer0.bus.quiet && segfold_axi.writer1.bus.quiet;
  wire all_waited = segfold_axi.a_reader.bus.ar_waited && segfold_axi.writer0.bus.aw_waited
    && segfold_axi.writer0.bus.w_waited && segfold_axi.registers.bus.rules.b_waited
    && segfold_axi.registers.bus.rules.r_waited;
  logic halted_a_write;
  always_ff @(posedge clk) halted_a_write <= !reset && (halted_a_write || halt && segfold_axi.m0_axi_wvalid);
  always_comb if (!reset) begin
    accounts: assert (
      busy == (state != IDLE) && offers == (state == OFFERING) && halt == (state != RUNNING) && (busy || idle)
    );
    done_after_responses: assert (!(done && busy) && (busy || quiet));
    aborted_job_ends: cover (done && aborted && halted_a_write && all_waited);
  end
endmodule

`BIND_READER(segfold_axi_reader)
// Whole lines would make this slow. axi_masters.sv watches WDATA.
`BIND_WRITER(segfold_axi_writer, '0)
bind segfold_axi_lite_slave axi_lite_rules rules (.*);
bind segfold_axi_control job_rules rules (.*);
