// Every link holds its message until it is taken. The senders are not connected, so their inputs are free.
`define SENDER(number, name, bits, port, lane) \
  sender_holds #(bits) name ( \
    .clk, .reset, .val(port``__val lane), .rdy(port``__rdy lane), .msg(port``__msg lane), \
    .has_waited(covered[number]) \
  );

module links (input logic clk, reset);
  power_up start (.*);
  `include "senders.svh"
  always_comb if (!reset) each_is_taken_after_waiting: cover (&covered);
endmodule
