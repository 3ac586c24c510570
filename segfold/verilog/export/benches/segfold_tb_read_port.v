// A read port of the test bench's memory. It answers in order, LATENCY cycles after each request,
// through a queue of two. The test bench looks up the line or burst that `response_block` names.
module segfold_tb_read_port #(
    parameter integer ADDRESS_BITS = 1,
    parameter integer LATENCY = 1,
    parameter integer OUTSTANDING = 1
) (
    input  wire                    clk,
    input  wire                    reset,
    input  wire                    request_val,
    output wire                    request_rdy,
    input  wire [ADDRESS_BITS-1:0] request_block,
    output wire                    response_val,
    input  wire                    response_rdy,
    output wire [            31:0] response_block
);
  localparam integer QUEUE_DEPTH = 2;
  localparam integer SLOTS = OUTSTANDING + QUEUE_DEPTH;

  integer now, accepted, answered, taken;
  integer block[0:SLOTS-1];
  integer due[0:SLOTS-1];

  assign request_rdy = accepted - answered < OUTSTANDING;
  assign response_val = taken < answered;
  assign response_block = response_val ? block[taken%SLOTS] : 0;

  always @(posedge clk) begin
    if (reset) begin
      {now, accepted, answered, taken} <= 0;
    end else begin
      now <= now + 1;
      if (request_val && request_rdy) begin
        block[accepted%SLOTS] <= {{32 - ADDRESS_BITS{1'b0}}, request_block};
        due[accepted%SLOTS] <= now + LATENCY;
        accepted <= accepted + 1;
      end
      if (answered < accepted && due[answered%SLOTS] <= now && answered - taken < QUEUE_DEPTH)
        answered <= answered + 1;
      if (response_val && response_rdy) taken <= taken + 1;
    end
  end
endmodule
