// The paper's SelectA sends whole groups, within their virtual rows and against credits.
// The solver watches any one PE row and any one of its segments, which stand for all. That segment may come
// in any order, so it is known by a tag: it alone has an odd first column of B.
module whole_groups_rules import segfold_pkg::*; (
  input logic clk, reset,
  input segment_t segment__msg [`LANES],
  input logic segment__val [`LANES], segment__rdy [`LANES],
  input selection_t selection__msg,
  input logic selection__val, selection__rdy,
  input credit_t credit__msg,
  input logic credit__val
);
  localparam int ROWS = `ROWS, WINDOW = `WINDOW, LANES = `LANES, QUEUED = 2;
  typedef logic [$clog2(WINDOW + QUEUED + LANES + 1)-1:0] count_t;

  power_up start (.*);
  logic [$clog2(ROWS)-1:0] row;
  always_ff @(posedge clk) row <= row;
  always_comb assume (row < ROWS);

  function automatic logic is_tagged(elements_t b);
    return b.col[0][0];
  endfunction

  // The row is `owed` the segments that have entered for it, of which `closed` came marked `last`.
  // `ahead` virtual rows must end before the watched segment's begins.
  logic [$clog2(LANES)-1:0] turn, next_turn, chosen_lane;
  count_t owed, next_owed, closed, next_closed, ahead, next_ahead, credits;
  logic [ROWS-1:0] group, got_tagged;
  logic watching, chosen, tags_another, a_bit, came_unmarked;
  segment_t segment;
  wire leaves = selection__val && selection__rdy;
  wire serves = leaves && selection__msg.rows[row];
  wire ends = serves && selection__msg.last[row];
  wire returns = credit__val && credit__msg.rows[row];

  always_comb begin
    for (int r = 0; r < ROWS; r++)
      got_tagged[r] = leaves && selection__msg.rows[r] && is_tagged(selection__msg.b[selection__msg.lane[r]]);
    {chosen, chosen_lane, tags_another} = 0;
    next_turn = turn;
    next_owed = owed - serves;
    next_closed = closed - ends;
    next_ahead = ahead - ends;
    for (int place = 0; place < LANES; place++) begin
      segment = segment__msg[next_turn];
      if (segment__val[next_turn] && segment__rdy[next_turn]) begin
        if (is_tagged(segment.b)) begin
          tags_another |= watching || chosen || !segment.rows[row];
          {chosen, chosen_lane, next_ahead} = {1'b1, next_turn, next_closed};
        end
        next_owed += segment.rows[row];
        next_closed += segment.rows[row] && segment.last[row];
        next_turn = next_turn == LANES - 1 ? 0 : next_turn + 1;
      end
    end
  end
  always_comb if (!reset) assume (!tags_another && !(returns && credits == `CREDITS));

  always_ff @(posedge clk) begin
    turn <= reset ? 0 : next_turn;
    owed <= reset ? 0 : next_owed;
    closed <= reset ? 0 : next_closed;
    credits <= reset ? `CREDITS : credits - serves + returns;
    watching <= !reset && (chosen || watching && !got_tagged[row]);
    ahead <= next_ahead;
    if (chosen) {group, a_bit} <= {segment__msg[chosen_lane].rows, segment__msg[chosen_lane].a[row][0]};
    if (chosen) came_unmarked <= !segment__msg[chosen_lane].last[row];
  end

  // A and B are read from the slots. A lane that no row names may show any slot, so it may change.
  logic has_waited;
  wire [$clog2(LANES)-1:0] lane = selection__msg.lane[row];
  wire [$clog2(LANES)+3:0] meant = {
    selection__msg.rows[row], selection__msg.last[row], lane, selection__msg.a[row][0],
    selection__msg.rows[row] && is_tagged(selection__msg.b[lane])
  };
  sender_holds #($bits(meant)) selection (.val(selection__val), .rdy(selection__rdy), .msg(meant), .*);

  always_comb if (!reset) begin
    whole_and_once: assert (got_tagged == 0 || watching && got_tagged == group);
    intact: assert (!got_tagged[row] || selection__msg.a[row][0] == a_bit);
    nothing_extra: assert (!serves || owed != 0);
    not_too_early: assert (!got_tagged[row] || ahead == 0);
    not_left_behind: assert (!(ends && watching && ahead == 0) || got_tagged[row]);
    no_extra_last: assert (!ends || closed != 0);
    no_last_lost: assert (closed <= owed);
    has_credit: assert (!serves || credits != 0);
    inherits_last: cover (got_tagged[row] && ends && came_unmarked && has_waited);
  end

  // The rest is what the induction needs to know of the window's state. It is proved along with the above.
  localparam int A_SLOT_BITS = $bits(selection__msg.a[0]);
  `include "window_slots.svh"
  slot_t watched_slot;
  always_ff @(posedge clk) if (chosen) watched_slot <= segfold_window.pool.slot[chosen_lane];

  // The row's segments are `found` in the queue, and then in the window, where a change of parity is an end.
  count_t found, found_ends, queued, queued_ends;
  logic [ROWS-1:0] rows;
  logic in_place, tags_fit, all_held, parities_fit, marks_fit, odd;
  always_comb begin
    {found, found_ends} = 0;
    {in_place, tags_fit, all_held, parities_fit, marks_fit} = {!watching, 4'b1111};
    for (int i = 0; i < HELD; i++)
      if (is_held[i])
        tags_fit &= is_tagged(b_slots[held[i].bank][held[i].index]) == (watching && held[i] == watched_slot);
    for (int place = 0; place < QUEUED; place++) begin
      for (int r = 0; r < ROWS; r++) begin
        rows[r] = picks[place].rows[r] && picks[place].slot[picks[place].lane[r]] == watched_slot;
        all_held &= !filled[place] || picks[place].finishes[picks[place].lane[r]];
      end
      if (filled[place] && picks[place].rows[row]) begin
        in_place |= rows == group && found_ends == ahead;
        found++;
        found_ends += picks[place].last[row];
      end
    end
    {queued, queued_ends, odd} = {found, found_ends, segfold_window.select.now_odd[row]};
    for (int age = 0; age < WINDOW; age++) begin
      for (int r = 0; r < ROWS; r++) begin
        rows[r] = segfold_window.order.pending[r][age];
        parities_fit &= rows[r] || !segfold_window.order.pending[ROWS + r][age];
      end
      if (rows[row]) begin
        found++;
        found_ends += odd != segfold_window.select.odd[row][age];
        odd = segfold_window.select.odd[row][age];
        parities_fit &= found - queued > found_ends - queued_ends;
        marks_fit &= found_ends - queued_ends < 2 || segfold_window.select.far[age];
        in_place |= held[age] == watched_slot && rows == group && found_ends == ahead;
      end
    end
    found_ends += odd != segfold_window.parity.open_odd[row];
    parities_fit &= found != queued || found_ends == queued_ends;
  end

  always_comb if (!reset) begin
    nothing_lost: assert (found == owed);
    same_ends: assert (found_ends == closed);
    same_credits: assert (credits == segfold_window.credits[row] + queued && credits <= `CREDITS);
    sends_on_credit: assert (!segfold_window.may_send[row] || segfold_window.credits[row] != 0);
    watched_in_place: assert (in_place && (!watching || group[row]));
    watched_a: assert (!watching || a_slots[row][watched_slot.bank][watched_slot.index][0] == a_bit);
    state_fits: assert (tags_fit && all_held && parities_fit && marks_fit);
  end
endmodule

bind segfold_window whole_groups_rules rules (.*);
