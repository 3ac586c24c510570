// A queue keeps order and loses nothing. The solver watches any one message, which stands for all.
module queue_order #(parameter int DEPTH = 1, BITS = 1) (
  input logic clk, reset, recv__val, recv__rdy, send__val, send__rdy,
  input logic [BITS-1:0] recv__msg, send__msg
);
  wire chooses;
  logic [$clog2(DEPTH + 1)-1:0] held, ahead;
  logic [BITS-1:0] watched;
  logic watching, filled_it, covered;
  wire pushes = recv__val && recv__rdy;
  wire pops = send__val && send__rdy;
  wire at_head = watching && ahead == 0;

  always_ff @(posedge clk) begin
    held <= reset ? 0 : held + pushes - pops;
    if (reset || at_head && pops) watching <= 0;
    else if (watching) ahead <= ahead - pops;
    else if (pushes && chooses) begin
      watching <= 1;
      watched <= recv__msg;
      ahead <= held - pops;
      filled_it <= held == DEPTH - 1 && !pops;
    end
    covered <= !reset && (covered || at_head && pops && filled_it);
  end

  always_comb if (!reset) begin
    offers_what_it_has: assert (send__val == (held != 0));
    takes_until_full: assert (recv__rdy == (held != DEPTH));
    in_order: assert (!at_head || send__msg == watched);
  end
endmodule

`define QUEUE(number, name, depth, bits) \
  segfold_``name name (.clk, .reset); \
  bind segfold_``name queue_order #(depth, bits) order (.*); \
  assign covered[number] = name.order.covered;

module queues (input logic clk, reset);
  power_up start (.*);
  `include "queues.svh"
  always_comb if (!reset) each_empties_from_full: cover (&covered);
endmodule
