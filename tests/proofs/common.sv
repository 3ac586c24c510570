// Parts that several proofs use. A `wire` that nothing drives takes any value in every cycle.

// The design is reset in the first cycle alone.
module power_up (input logic clk, reset);
  logic started = 0;
  always_ff @(posedge clk) started <= 1;
  always_comb assume (reset == !started);
endmodule

// The rule of a link: a message that is not taken is offered again, unchanged.
// For covers, `has_waited` says that a message has been taken after waiting.
module sender_holds #(parameter int BITS = 1) (
  input logic clk, reset, val, rdy,
  input logic [BITS-1:0] msg,
  output logic has_waited
);
  logic waited;
  logic [BITS-1:0] last_msg;
  always_ff @(posedge clk) begin
    waited <= !reset && val && !rdy;
    last_msg <= msg;
    has_waited <= !reset && (has_waited || waited && rdy);
  end
  always_comb if (!reset && waited) holds: assert (val && msg == last_msg);
endmodule

// What an induction needs to know of the queues. It is proved along with the rest.
module queue_is_sound #(parameter int DEPTH = 1, POINTER_BITS = 1) (
  input logic reset,
  input logic [DEPTH-1:0] filled,
  input logic [POINTER_BITS-1:0] head, tail
);
  wire [POINTER_BITS:0] behind = head + $countones(filled);
  always_comb if (!reset) begin
    unary: assert ((filled & DEPTH'(filled + 1)) == 0);
    pointers: assert (head < DEPTH && tail == (behind < DEPTH ? behind : behind - DEPTH));
  end
endmodule

module sram_queue_is_sound #(parameter int DEPTH = 1) (
  input logic reset,
  input logic [$clog2(DEPTH + 1)-1:0] level
);
  always_comb if (!reset) not_overfull: assert (level <= DEPTH);
endmodule
