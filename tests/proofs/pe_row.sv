// A PE row with its scratchpad ends with each injected column exactly once, and with all of its products.
// The solver watches any one column of any one virtual row, which stands for all.
module each_column_once import segfold_pkg::*; (
  input logic clk, chooses, any_pause,
  input scope_t any_scope,
  input delivery_t delivery__msg
);
  localparam int LANES = $size(delivery__msg.b.col);
  localparam int PAUSE_UNTIL = 7;

  logic reset = 1;
  scope_t scope__msg;
  piece_t piece__msg;
  beat_t beat__msg;
  logic scope__val, scope__rdy, delivery__val, delivery__rdy, piece__val, piece__rdy, beat__val, beat__rdy;
  segfold_pe_row row (
    .clk, .reset, .can_credit(1'b1), .scope__msg, .scope__val, .scope__rdy, .delivery__msg, .delivery__val,
    .delivery__rdy, .piece__msg, .piece__val, .piece__rdy, .beat__msg, .beat__val, .beat__rdy
  );
  wire takes = delivery__val && delivery__rdy;
  wire announces = piece__val && piece__rdy;
  wire drains = beat__val && beat__rdy;

  // The segments come at once, or the last after a pause in which the IPM learns the others.
  wire [$bits(scope__msg.first_col)-1:0] any_column;
  logic [$bits(any_column)-1:0] column;
  logic [$clog2(`CYCLES + 1)-1:0] cycle = 0;
  logic [$clog2(`SEGMENTS + 1)-1:0] sent;
  logic pauses, begun;
  wire is_pause = pauses && sent == `SEGMENTS - 1 && cycle < PAUSE_UNTIL;
  assign delivery__val = !reset && sent < `SEGMENTS && !is_pause;
  assign scope__val = delivery__val || begun;
  always_ff @(posedge clk) begin
    reset <= 0;
    cycle <= cycle + (cycle != `CYCLES);
    sent <= reset ? 0 : sent + takes;
    begun <= !reset && (takes ? !delivery__msg.last : begun);
    if (reset) {column, pauses} <= {any_column, any_pause};
    if (reset || scope__val && scope__rdy) scope__msg <= any_scope;
  end
  always_comb begin
    assume (delivery__msg.last || sent != `SEGMENTS - 1);
    assume (delivery__msg.b.count <= LANES);
    for (int i = 1; i < LANES; i++)
      assume (i >= delivery__msg.b.count || delivery__msg.b.col[i] > delivery__msg.b.col[i-1]);
  end

  // What goes in. `ahead` counts the virtual rows before the watched one whose pieces are yet to come.
  logic filling, closed, injected, sum, brings, product;
  logic [$bits(sent)-1:0] ahead, unannounced;
  wire fills = takes && (filling || !closed && !begun && chooses);
  always_comb begin
    {brings, product} = 0;
    for (int i = 0; i < LANES; i++)
      if (i < delivery__msg.b.count && delivery__msg.b.col[i] == column && column >= scope__msg.first_col)
        {brings, product} = {1'b1, delivery__msg.a[0] & delivery__msg.b.value[i][0]};
  end
  always_ff @(posedge clk)
    if (reset) {filling, closed, injected, sum, ahead, unannounced} <= 0;
    else begin
      unannounced <= unannounced + (takes && delivery__msg.last) - announces;
      ahead <= (closed ? ahead : unannounced) - announces;
      if (fills) {filling, closed} <= {!delivery__msg.last, delivery__msg.last};
      if (fills) {injected, sum} <= {injected | brings, sum ^ product};
    end

  // What comes out. The receiver takes a piece, and then the entries that are `due` of that piece.
  logic [$bits(piece__msg.length)-1:0] left, due, entries;
  logic draining, was_wanted, was_cut, seen;
  localparam int PLACES = $size(beat__msg.col);
  logic [PLACES-1:0] hits, wrong;
  wire is_watched = announces ? closed && ahead == 0 : draining;
  wire wanted = announces ? injected && (!piece__msg.again || column < piece__msg.next_col) : was_wanted;
  wire ends = is_watched && due == entries;
  assign due = announces ? piece__msg.length : left;
  assign entries = drains ? $countones(beat__msg.valid) : 0;
  assign piece__rdy = left == 0;
  assign beat__rdy = due != 0;
  always_comb
    for (int i = 0; i < PLACES; i++) begin
      hits[i] = drains && is_watched && beat__msg.valid[i] && beat__msg.col[i] == column;
      wrong[i] = hits[i] && beat__msg.value[i][0] != sum;
    end
  always_ff @(posedge clk)
    if (reset) {left, draining, was_wanted, was_cut, seen} <= 0;
    else begin
      left <= due - entries;
      draining <= is_watched && !ends;
      was_wanted <= wanted;
      if (announces) was_cut <= piece__msg.again && piece__msg.length == 3;
      seen <= seen || hits != 0;
    end

  always_comb if (!reset) begin
    piece_after_last: assert (!piece__val || unannounced != 0);
    as_long_as_announced: assert (entries <= due && (!beat__val || left != 0 || piece__val));
    only_injected: assert (hits == 0 || wanted);
    at_most_once: assert ($onehot0({seen, hits}));
    at_least_once: assert (!(ends && wanted) || seen || hits != 0);
    whole_sum: assert (wrong == 0);
    // So the bound cuts no run short.
    ends_in_time: assert (cycle != `CYCLES - 1 || sent == `SEGMENTS && unannounced == 0 && left == 0);
    // A row of three entries has column 2 in its scratchpad.
    leaves_a_scratchpad_that_overflowed: cover (hits != 0 && sum && column == 2 && was_cut);
  end
endmodule

// In the place of the fp32 units: their timing, and the lowest bit of integer arithmetic.
module segfold_fp32_multiplier (
  input logic clk, reset, en, input logic [31:0] a, b, output logic [31:0] product
);
  always_ff @(posedge clk) if (en) product <= 32'(a[0] & b[0]);
endmodule

module segfold_fp32_adder (input logic clk, reset, en, input logic [31:0] a, b, output logic [31:0] sum);
  wire anything;
  always_ff @(posedge clk) sum <= 32'(en ? a[0] ^ b[0] : anything);
endmodule
