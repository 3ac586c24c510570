// AXI's rules, as seen on the pins. What we drive is asserted, and what the other side drives is assumed.

// A channel that we drive. Every state is a power-up state, so this covers a reset at any time.
module axi_channel #(parameter int BITS = 1) (
  input logic clk, reset, valid, ready,
  input logic [BITS-1:0] payload,
  output logic has_waited
);
  logic was_reset;
  always_ff @(posedge clk) was_reset <= reset;
  always_comb if (reset || was_reset) low_in_reset: assert (!valid);
  sender_holds #(BITS) link (.val(valid), .rdy(ready), .msg(payload), .*);
endmodule

module axi_address_channel #(parameter int DATA_BITS = 64) (
  input logic clk, reset, valid, ready, id, lock,
  input logic [63:0] addr,
  input logic [7:0] len,
  input logic [2:0] size, prot,
  input logic [1:0] burst,
  input logic [3:0] cache,
  output logic has_waited
);
  axi_channel #(86) channel (.payload({id, addr, len, size, burst, lock, cache, prot}), .*);
  wire [16:0] bytes = 17'(len + 1) << size;
  always_comb if (!reset && valid) begin
    within_4_kib: assert (addr[11:0] + bytes <= 4096);
    legal_burst: assert (burst == 1 && 8 << size <= DATA_BITS && (addr[6:0] & ~(7'h7f << size)) == 0);
  end
endmodule

`define ADDRESS_CHANNEL(c) \
  axi_address_channel #(DATA_BITS) c ( \
    .clk, .reset, .valid(c``valid), .ready(c``ready), .id(c``id), .addr(c``addr), .len(c``len), \
    .size(c``size), .burst(c``burst), .lock(c``lock), .cache(c``cache), .prot(c``prot), \
    .has_waited(c``_waited) \
  );

// `open` counts the reads whose last beat is still to come. All have the same length.
module axi_read_rules #(parameter int DATA_BITS = 64) (
  input logic clk, reset, arvalid, arready, arid, arlock, rvalid, rready, rlast,
  input logic [63:0] araddr,
  input logic [7:0] arlen,
  input logic [2:0] arsize, arprot,
  input logic [1:0] arburst,
  input logic [3:0] arcache
);
  logic ar_waited;
  logic [2:0] open, beat;
  wire quiet = open == 0 && !arvalid;
  `ADDRESS_CHANNEL(ar)
  always_ff @(posedge clk) begin
    open <= reset ? 0 : open + (arvalid && arready) - (rvalid && rready && rlast);
    if (reset || rvalid && rready) beat <= reset || rlast ? 0 : beat + 1;
  end
  always_comb if (!reset && rvalid) assume (open != 0 && rlast == (beat == arlen));
  always_comb never_blocks_data: assert (rready);
endmodule

// Of the writes that have no response yet, `addressed` have sent their address, and `filled` their last beat.
module axi_write_rules #(parameter int DATA_BITS = 64) (
  input logic clk, reset, awvalid, awready, awid, awlock, wvalid, wready, wlast, bvalid, bready,
  input logic [63:0] awaddr,
  input logic [7:0] awlen,
  input logic [2:0] awsize, awprot,
  input logic [1:0] awburst,
  input logic [3:0] awcache,
  input logic [DATA_BITS-1:0] wdata,
  input logic [DATA_BITS/8-1:0] wstrb
);
  logic aw_waited, w_waited;
  logic [2:0] addressed, filled, beat;
  wire answered = bvalid && bready;
  wire quiet = addressed == 0 && filled == 0 && beat == 0 && !awvalid && !wvalid;
  `ADDRESS_CHANNEL(aw)
  axi_channel #(DATA_BITS * 9 / 8 + 1) w (
    .valid(wvalid), .ready(wready), .payload({wdata, wstrb, wlast}), .has_waited(w_waited), .*
  );
  always_ff @(posedge clk) begin
    addressed <= reset ? 0 : addressed + (awvalid && awready) - answered;
    filled <= reset ? 0 : filled + (wvalid && wready && wlast) - answered;
    if (reset || wvalid && wready) beat <= reset || wlast ? 0 : beat + 1;
  end
  always_comb if (!reset && bvalid) assume (addressed != 0 && filled != 0);
  always_comb if (!reset) begin
    last_on_last_beat: assert (!wvalid || wlast == (beat == awlen));
    // A slave may wait for both before it takes either.
    offers_both: assert (addressed > filled ? wvalid : addressed < filled ? awvalid : awvalid == wvalid);
  end
endmodule

// The master may do anything, even withdraw a request.
module axi_lite_rules (
  input logic clk, reset, awvalid, awready, wvalid, wready, bvalid, bready, arvalid, arready, rvalid, rready,
  input logic [1:0] bresp, rresp,
  input logic [31:0] rdata
);
  logic b_waited, r_waited, write_is_due, read_is_due;
  // Taken, and not yet answered.
  logic [1:0] addresses, data, requests;
  wire has_write = addresses != 0 && data != 0;
  axi_channel #(2) b (.valid(bvalid), .ready(bready), .payload(bresp), .has_waited(b_waited), .*);
  axi_channel #(34) r (.valid(rvalid), .ready(rready), .payload({rdata, rresp}), .has_waited(r_waited), .*);
  always_ff @(posedge clk) begin
    addresses <= reset ? 0 : addresses + (awvalid && awready) - (bvalid && bready);
    data <= reset ? 0 : data + (wvalid && wready) - (bvalid && bready);
    requests <= reset ? 0 : requests + (arvalid && arready) - (rvalid && rready);
    write_is_due <= !reset && has_write && !bvalid;
    read_is_due <= !reset && requests != 0 && !rvalid;
  end
  always_comb takes_nothing_in_reset: assert (!reset || !(awready || wready || arready));
  always_comb if (!reset) begin
    counts_fit: assert (addresses != 3 && data != 3 && requests != 3);
    answers_only_requests: assert ((!bvalid || has_write) && (!rvalid || requests != 0));
    answers_every_request: assert ((!write_is_due || bvalid) && (!read_is_due || rvalid));
    takes_requests: assert (
      (addresses != 0 || awready) && (data != 0 || wready) && (requests != 0 || arready)
    );
  end
endmodule

// The rest is about our own reader and writer. Each `accounts` is what an induction needs to know of them.
module reader_rules (
  input logic reset, idle, quiet, arrives, has_room,
  input logic [2:0] in_flight, queued, open, stored
);
  always_comb if (!reset) begin
    accounts: assert (in_flight == 5'(queued) + open + arrives + stored && in_flight <= `DEPTH);
    room_for_reads: assert (5'(open) + arrives + stored <= `DEPTH && (!arrives || has_room));
    idle_after_reads: assert (!idle || quiet);
  end
endmodule

module writer_rules (
  input logic reset, idle, quiet,
  input logic [2:0] unanswered, addresses, addressed, lines, filled, beat
);
  always_comb if (!reset) begin
    accounts: assert (
      unanswered == 4'(addresses) + addressed && unanswered == 4'(lines) + filled && unanswered <= `DEPTH
      && (lines != 0 || beat == 0)
    );
    idle_after_responses: assert (!idle || quiet);
  end
endmodule

`define BIND_READER(name) \
  bind name axi_read_rules #($bits(rdata)) bus (.*); \
  bind name reader_rules rules ( \
    .quiet(bus.quiet), .open(bus.open), .arrives(blocks__recv__val), .has_room(blocks__recv__rdy), \
    .in_flight(3'(in_flight)), .queued(3'($countones(addresses.filled))), .stored(3'(blocks__level)), .* \
  );

`define BIND_WRITER(name, watched_data) \
  bind name axi_write_rules #($bits(wdata)) bus (.wdata(watched_data), .*); \
  bind name writer_rules rules ( \
    .quiet(bus.quiet), .addressed(bus.addressed), .filled(bus.filled), .beat(bus.beat), \
    .unanswered(3'(unanswered)), .addresses(3'($countones(addresses.filled))), \
    .lines(3'($countones(lines.filled))), .* \
  );
