// SelectA gives no row two segments and keeps each row's order, and the window holds its `selection`.
// The solver watches any one PE row and any one of its segments, which stand for all.
module select_a_rules import segfold_pkg::*; (
  input logic clk, reset,
  input segment_t segment__msg [`LANES],
  input logic segment__val [`LANES], segment__rdy [`LANES],
  input selection_t selection__msg,
  input logic selection__val, selection__rdy
);
  localparam int ROWS = `ROWS, WINDOW = `WINDOW, LANES = `LANES, QUEUED = 2;
  typedef logic [$clog2(WINDOW + QUEUED + LANES + 1)-1:0] count_t;
  // What is followed of a segment: `last`, and the lowest bit of the value of A and of B's first column.
  typedef logic [2:0] mark_t;

  power_up start (.*);
  logic [$clog2(ROWS)-1:0] row;
  always_ff @(posedge clk) row <= row;
  always_comb assume (row < ROWS);

  // The row is `owed` the segments that have entered for it. `ahead` of them are older than the watched one.
  wire [LANES-1:0] chooses;
  logic [$clog2(LANES)-1:0] turn, next_turn, chosen_lane;
  logic [LANES-1:0] entered, entered_in_turn;
  count_t owed, next_owed, ahead, next_ahead;
  mark_t watched, next_watched, served;
  logic watching, chosen;
  segment_t segment;
  elements_t row_b;
  wire serves = selection__val && selection__rdy && selection__msg.rows[row];
  wire is_next = watching && ahead == 0;
  assign row_b = selection__msg.b[selection__msg.lane[row]];
  assign served = {selection__msg.last[row], selection__msg.a[row][0], row_b.col[0][0]};

  always_comb begin
    for (int n = 0; n < LANES; n++) entered[n] = segment__val[n] && segment__rdy[n];
    {entered_in_turn, chosen, chosen_lane} = 0;
    {next_turn, next_watched} = {turn, watched};
    next_owed = owed - serves;
    next_ahead = ahead - serves;
    for (int place = 0; place < LANES; place++) begin
      segment = segment__msg[next_turn];
      if (entered[next_turn]) begin
        entered_in_turn[next_turn] = 1;
        if (segment.rows[row] && !watching && !chosen && chooses[place]) begin
          {chosen, chosen_lane, next_ahead} = {1'b1, next_turn, next_owed};
          next_watched = {segment.last[row], segment.a[row][0], segment.b.col[0][0]};
        end
        next_owed += segment.rows[row];
        next_turn = next_turn == LANES - 1 ? 0 : next_turn + 1;
      end
    end
  end

  logic came_last;
  always_ff @(posedge clk) begin
    turn <= reset ? 0 : next_turn;
    owed <= reset ? 0 : next_owed;
    watching <= !reset && (chosen || watching && !(is_next && serves));
    ahead <= next_ahead;
    watched <= next_watched;
    if (chosen) came_last <= next_ahead == WINDOW + QUEUED - 1;
  end

  // B is read from the slots. A lane that no row names may show any slot, so it may change.
  selection_t meant;
  logic has_waited;
  always_comb begin
    meant = selection__msg;
    meant.b = selection__msg.rows[row] ? row_b : 0;
  end
  sender_holds #($bits(meant)) selection (.val(selection__val), .rdy(selection__rdy), .msg(meant), .*);

  always_comb if (!reset) begin
    one_segment: assert ($onehot0(segfold_window.select.taken[row]));
    enters_in_turn: assert (entered == entered_in_turn);
    nothing_extra: assert (!serves || owed != 0);
    in_order: assert (!(serves && is_next) || served == watched);
    served_from_a_full_window: cover (serves && is_next && came_last && has_waited);
  end

  // The rest is what the induction needs to know of the window's state. It is proved along with the above.
  localparam int A_SLOT_BITS = $bits(selection__msg.a[0]) + 1;
  `include "window_slots.svh"
  slot_t watched_slot;
  logic [A_SLOT_BITS-1:0] watched_a;
  elements_t watched_b;
  assign watched_a = a_slots[row][watched_slot.bank][watched_slot.index];
  assign watched_b = b_slots[watched_slot.bank][watched_slot.index];
  always_ff @(posedge clk) if (chosen) watched_slot <= segfold_window.pool.slot[chosen_lane];

  // The row's segments are `found` in the queue, and then in the window. A queued one's slot stays held.
  count_t found;
  slot_t slot;
  logic in_place, stays, all_stay;
  always_comb begin
    found = 0;
    in_place = !watching;
    all_stay = 1;
    for (int place = 0; place < QUEUED; place++) begin
      slot = picks[place].slot[picks[place].lane[row]];
      stays = 0;
      for (int i = 0; i < HELD; i++)
        if (i < WINDOW || i >= WINDOW + place * LANES) stays |= is_held[i] && held[i] == slot;
      if (filled[place] && picks[place].rows[row]) begin
        all_stay &= stays;
        in_place |= found == ahead && slot == watched_slot
          && watched == {picks[place].last[row], picks[place].a[row][0], watched_b.col[0][0]};
        found++;
      end
    end
    for (int age = 0; age < WINDOW; age++)
      if (segfold_window.order.pending[row][age]) begin
        in_place |= found == ahead && held[age] == watched_slot
          && watched == {watched_a[$high(watched_a)], watched_a[0], watched_b.col[0][0]};
        found++;
      end
  end

  always_comb if (!reset) begin
    nothing_lost: assert (found == owed);
    watched_in_place: assert (in_place);
    slots_stay: assert (all_stay);
  end
endmodule

bind segfold_window select_a_rules rules (.*);
