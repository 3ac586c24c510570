// A read port of the test bench's memory. It answers in order, LATENCY cycles after each request,
// through a queue of two. The test bench looks up the line or burst that `response_block` names.
module segfold_tb_read_port
  import segfold_tb_pkg::*;
(
  input  logic                         clk,
  input  logic                         reset,
  input  logic                         request_val,
  output logic                         request_rdy,
  input  logic [LINE_ADDRESS_BITS-1:0] request_block,
  output logic                         response_val,
  input  logic                         response_rdy,
  output int                           response_block
);
  localparam int QUEUE_DEPTH = 2;
  localparam int SLOTS = OUTSTANDING + QUEUE_DEPTH;

  int now, accepted, answered, taken;
  int block[SLOTS];
  int due[SLOTS];

  assign request_rdy = accepted - answered < OUTSTANDING;
  assign response_val = taken < answered;
  assign response_block = block[taken%SLOTS];

  always_ff @(posedge clk) begin
    if (reset) begin
      {now, accepted, answered, taken} <= '0;
    end else begin
      now <= now + 1;
      if (request_val && request_rdy) begin
        block[accepted%SLOTS] <= int'(request_block);
        due[accepted%SLOTS] <= now + LATENCY;
        accepted <= accepted + 1;
      end
      if (answered < accepted && due[answered%SLOTS] <= now && answered - taken < QUEUE_DEPTH)
        answered <= answered + 1;
      if (response_val && response_rdy) taken <= taken + 1;
    end
  end
endmodule
