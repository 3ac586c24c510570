// Runs one product on segfold_top, and checks every bit of C, the status and the number of cycles.
// Run it from the folder that holds testbench.f. It prints PASS, or ends with $fatal.
module segfold_tb;
  // The job, the memory and what to expect.

  localparam integer RESET_CYCLES = 3;
  localparam integer BURSTS = LINE_BITS / BURST_BITS;
  localparam integer WRITE_BITS = ADDRESS_BITS + LINE_BITS;
  localparam JOB = {
    A_POINTERS[ADDRESS_BITS-1:0],
    A_ELEMENTS[ADDRESS_BITS-1:0],
    A_ROWS[31:0],
    LONG_ROW[31:0],
    B_POINTERS[ADDRESS_BITS-1:0],
    B_ELEMENTS[ADDRESS_BITS-1:0],
    B_ROWS[31:0],
    PANELS[31:0],
    C_BASE[ADDRESS_BITS-1:0],
    C_LINES[ADDRESS_BITS-1:0]
  };

  reg [LINE_BITS-1:0] operands[0:C_BASE-1];
  // These have a spare line, since a product may be empty. A line that is not written is expected as zeros.
  reg [LINE_BITS-1:0] expected_c[0:C_LINES];
  reg written[0:C_LINES];

  reg clk = 0;
  integer cycle = -RESET_CYCLES;
  integer writes_done_at = 0;
  wire reset = cycle < 0;
  initial forever #1 clk = !clk;

  reg started = 0;
  wire start_rdy, done, c_full;
  wire [ADDRESS_BITS-1:0] c_lines, table_lines;
  wire a_request_val, a_request_rdy, a_response_val, a_response_rdy;
  wire pointer_request_val, pointer_request_rdy, pointer_response_val, pointer_response_rdy;
  wire b_request_val, b_request_rdy, b_response_val, b_response_rdy;
  wire [ADDRESS_BITS-1:0] a_request_msg, pointer_request_msg, b_request_msg;
  wire [31:0] a_line, pointer_burst, b_line;
`ifdef SEGFOLD_FLAT_PORTS
  wire [WRITE_PORTS-1:0] c_write_val, c_write_rdy;
  wire [WRITE_PORTS*WRITE_BITS-1:0] c_write_msg;
  assign c_write_rdy = {WRITE_PORTS{1'b1}};
  `define SEGFOLD_C_WRITE(port) c_write_msg[port*WRITE_BITS+:WRITE_BITS]
`else
  wire [0:0] c_write_val[0:WRITE_PORTS-1], c_write_rdy[0:WRITE_PORTS-1];
  segfold_pkg::line_write_t c_write_msg[0:WRITE_PORTS-1];
  assign c_write_rdy = '{default: 1};
  `define SEGFOLD_C_WRITE(port) c_write_msg[port]
`endif

  /* verilator lint_off PINMISSING */  // the counters
  segfold_top dut (
      .clk(clk),
      .reset(reset),
      .start__val(!started),
      .start__rdy(start_rdy),
      .start__msg(JOB),
      .done(done),
      .c_full(c_full),
      .c_lines(c_lines),
      .table_lines(table_lines),
      .a_request__val(a_request_val),
      .a_request__rdy(a_request_rdy),
      .a_request__msg(a_request_msg),
      .a_response__val(a_response_val),
      .a_response__rdy(a_response_rdy),
      .a_response__msg(operands[a_line]),
      .pointer_request__val(pointer_request_val),
      .pointer_request__rdy(pointer_request_rdy),
      .pointer_request__msg(pointer_request_msg),
      .pointer_response__val(pointer_response_val),
      .pointer_response__rdy(pointer_response_rdy),
      .pointer_response__msg(operands[pointer_burst/BURSTS][pointer_burst%BURSTS*BURST_BITS+:BURST_BITS]),
      .b_request__val(b_request_val),
      .b_request__rdy(b_request_rdy),
      .b_request__msg(b_request_msg),
      .b_response__val(b_response_val),
      .b_response__rdy(b_response_rdy),
      .b_response__msg(operands[b_line]),
      .c_write__val(c_write_val),
      .c_write__rdy(c_write_rdy),
      .c_write__msg(c_write_msg)
  );
  /* verilator lint_on PINMISSING */

  segfold_tb_read_port #(ADDRESS_BITS, LATENCY, OUTSTANDING) a_port (
      .clk(clk),
      .reset(reset),
      .request_val(a_request_val),
      .request_rdy(a_request_rdy),
      .request_block(a_request_msg),
      .response_val(a_response_val),
      .response_rdy(a_response_rdy),
      .response_block(a_line)
  );
  segfold_tb_read_port #(ADDRESS_BITS, LATENCY, OUTSTANDING) pointer_port (
      .clk(clk),
      .reset(reset),
      .request_val(pointer_request_val),
      .request_rdy(pointer_request_rdy),
      .request_block(pointer_request_msg),
      .response_val(pointer_response_val),
      .response_rdy(pointer_response_rdy),
      .response_block(pointer_burst)
  );
  segfold_tb_read_port #(ADDRESS_BITS, LATENCY, OUTSTANDING) b_port (
      .clk(clk),
      .reset(reset),
      .request_val(b_request_val),
      .request_rdy(b_request_rdy),
      .request_block(b_request_msg),
      .response_val(b_response_val),
      .response_rdy(b_response_rdy),
      .response_block(b_line)
  );

  initial begin : load
    integer line;
    $readmemh("testbench/memory.hex", operands, 0, C_BASE - 1);
    if (C_LINES > 0) $readmemh("testbench/expected_c.hex", expected_c, 0, C_LINES - 1);
    for (line = 0; line < C_LINES; line = line + 1) written[line] = 0;
  end

  task check_write(input [WRITE_BITS-1:0] write);
    integer line, word;
    begin
      line = {{32 - ADDRESS_BITS{1'b0}}, write[LINE_BITS+:ADDRESS_BITS]} - C_BASE;
      if ((line >= 0 && line < C_LINES) !== 1)
        $fatal(1, "FAIL: a write to line %0d, outside C's buffer", line + C_BASE);
      if (written[line]) $fatal(1, "FAIL: line %0d of C is written twice", line);
      for (word = 0; word < LINE_BITS / 32; word = word + 1)
        if (write[32*word+:32] !== expected_c[line][32*word+:32])
          $fatal(1, "FAIL: word %0d of line %0d of C is %h, expected %h", word, line, write[32*word+:32],
                 expected_c[line][32*word+:32]);
      written[line] = 1;
    end
  endtask

  task check_end;
    integer line, writes;
    begin
      writes = 0;
      for (line = 0; line < C_LINES; line = line + 1)
        if (written[line]) writes = writes + 1;
        else if (expected_c[line] != 0) $fatal(1, "FAIL: line %0d of C was not written", line);
      if (writes != WRITES) $fatal(1, "FAIL: %0d lines of C were written, expected %0d", writes, WRITES);
      if ({c_full, c_lines, table_lines} !== {1'b0, PAGE_LINES[ADDRESS_BITS-1:0], TABLE_LINES[ADDRESS_BITS-1:0]})
        $fatal(1, "FAIL: c_full, c_lines and table_lines are %0d, %0d and %0d, expected 0, %0d and %0d", c_full,
               c_lines, table_lines, PAGE_LINES, TABLE_LINES);
      if (cycle != CYCLES) $fatal(1, "FAIL: the job took %0d cycles, expected %0d", cycle, CYCLES);
      $display("PASS: %0d lines of C in %0d cycles", writes, cycle);
      $finish;
    end
  endtask

  always @(posedge clk) begin : watch
    integer port;
    cycle <= cycle + 1;
    if (!reset) begin
      if (start_rdy) started <= 1;
      for (port = 0; port < WRITE_PORTS; port = port + 1)
        if (c_write_val[port] !== 0) begin
          check_write(`SEGFOLD_C_WRITE(port));
          writes_done_at <= cycle + LATENCY;
        end
      if (done && cycle >= writes_done_at) check_end;
      if (cycle / 2 > CYCLES) $fatal(1, "FAIL: not done after %0d cycles, expected %0d", cycle, CYCLES);
    end
  end
endmodule
