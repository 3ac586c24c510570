// Runs one product on segfold_top, and checks every bit of C, the status and the number of cycles.
// Run it from the folder that holds testbench.f. It prints PASS, or ends with $fatal.
module segfold_tb
  import segfold_pkg::*;
  import segfold_tb_pkg::*;
;
  localparam int RESET_CYCLES = 3;
  localparam int WORDS = $bits(line_t) / 32;
  localparam int BURSTS = $bits(line_t) / $bits(burst_t);
  localparam job_t JOB = '{
      a_pointers: LINE_ADDRESS_BITS'(A_POINTERS),
      a_elements: LINE_ADDRESS_BITS'(A_ELEMENTS),
      a_rows: A_ROWS,
      long_row: LONG_ROW,
      b_pointers: LINE_ADDRESS_BITS'(B_POINTERS),
      b_elements: LINE_ADDRESS_BITS'(B_ELEMENTS),
      b_rows: B_ROWS,
      panels: PANELS,
      c_base: LINE_ADDRESS_BITS'(C_BASE),
      c_lines: LINE_ADDRESS_BITS'(C_LINES)
  };

  logic [$bits(line_t)-1:0] operands[C_BASE];
  // These have a spare line, since a product may be empty. A line that is not written is expected as zeros.
  logic [$bits(line_t)-1:0] expected_c[C_LINES+1];
  logic written[C_LINES+1];

  logic clk = 0;
  int cycle = -RESET_CYCLES;
  int writes_done_at = 0;
  wire reset = cycle < 0;
  initial forever #1 clk = !clk;

  logic started = 0, start_rdy, done, c_full;
  logic [LINE_ADDRESS_BITS-1:0] c_lines, table_lines;
  logic a_request_val, a_request_rdy, a_response_val, a_response_rdy;
  logic pointer_request_val, pointer_request_rdy, pointer_response_val, pointer_response_rdy;
  logic b_request_val, b_request_rdy, b_response_val, b_response_rdy;
  line_request_t a_request_msg, b_request_msg;
  burst_request_t pointer_request_msg;
  int a_line, pointer_burst, b_line;
  logic [0:0] c_write_val[WRITE_PORTS], c_write_rdy[WRITE_PORTS];
  line_write_t c_write_msg[WRITE_PORTS];
  assign c_write_rdy = '{default: 1};

  /* verilator lint_off PINMISSING */  // the counters
  segfold_top dut (
      .clk,
      .reset,
      .start__val(!started),
      .start__rdy(start_rdy),
      .start__msg(JOB),
      .done,
      .c_full,
      .c_lines,
      .table_lines,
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
      .pointer_response__msg(operands[pointer_burst/BURSTS][pointer_burst%BURSTS*$bits(burst_t)+:$bits(burst_t)]),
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

  segfold_tb_read_port a_port (
      .clk,
      .reset,
      .request_val(a_request_val),
      .request_rdy(a_request_rdy),
      .request_block(a_request_msg.line),
      .response_val(a_response_val),
      .response_rdy(a_response_rdy),
      .response_block(a_line)
  );
  segfold_tb_read_port pointer_port (
      .clk,
      .reset,
      .request_val(pointer_request_val),
      .request_rdy(pointer_request_rdy),
      .request_block(pointer_request_msg.burst),
      .response_val(pointer_response_val),
      .response_rdy(pointer_response_rdy),
      .response_block(pointer_burst)
  );
  segfold_tb_read_port b_port (
      .clk,
      .reset,
      .request_val(b_request_val),
      .request_rdy(b_request_rdy),
      .request_block(b_request_msg.line),
      .response_val(b_response_val),
      .response_rdy(b_response_rdy),
      .response_block(b_line)
  );

  initial begin
    $readmemh("testbench/memory.hex", operands, 0, C_BASE - 1);
    if (C_LINES > 0) $readmemh("testbench/expected_c.hex", expected_c, 0, C_LINES - 1);
    foreach (written[line]) written[line] = 0;
  end

  function automatic void check_write(line_write_t write);
    int line = int'(write.line) - C_BASE;
    if (line < 0 || line >= C_LINES) $fatal(1, "FAIL: a write to line %0d, outside C's buffer", write.line);
    if (written[line]) $fatal(1, "FAIL: line %0d of C is written twice", line);
    for (int word = 0; word < WORDS; word++)
      if (write.words[word] !== expected_c[line][32*word+:32])
        $fatal(1, "FAIL: word %0d of line %0d of C is %h, expected %h", word, line, write.words[word],
               expected_c[line][32*word+:32]);
    written[line] = 1;
  endfunction

  function automatic void check_end();
    int writes = 0;
    for (int line = 0; line < C_LINES; line++) begin
      if (!written[line] && expected_c[line] != 0) $fatal(1, "FAIL: line %0d of C was not written", line);
      writes += int'(written[line]);
    end
    if (writes != WRITES) $fatal(1, "FAIL: %0d lines of C were written, expected %0d", writes, WRITES);
    if (c_full !== 0 || int'(c_lines) != PAGE_LINES || int'(table_lines) != TABLE_LINES)
      $fatal(1, "FAIL: c_full, c_lines and table_lines are %0d, %0d and %0d, expected 0, %0d and %0d", c_full,
             c_lines, table_lines, PAGE_LINES, TABLE_LINES);
    if (cycle != CYCLES) $fatal(1, "FAIL: the job took %0d cycles, expected %0d", cycle, CYCLES);
    $display("PASS: %0d lines of C in %0d cycles", writes, cycle);
    $finish;
  endfunction

  always @(posedge clk) begin
    cycle <= cycle + 1;
    if (!reset) begin
      if (start_rdy) started <= 1;
      for (int port = 0; port < WRITE_PORTS; port++)
        if (c_write_val[port]) begin
          check_write(c_write_msg[port]);
          writes_done_at <= cycle + LATENCY;
        end
      if (done && cycle >= writes_done_at) check_end();
      if (cycle / 2 > CYCLES) $fatal(1, "FAIL: not done after %0d cycles, expected %0d", cycle, CYCLES);
    end
  end
endmodule
