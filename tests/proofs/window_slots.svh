// The window's slots and queue, with the invariants that hold for any SelectA.
localparam int DEPTH = `BANK_SLOTS, HELD = WINDOW + QUEUED * LANES;
typedef struct packed {
  logic [$clog2(LANES)-1:0] bank;
  logic [$clog2(DEPTH)-1:0] index;
} slot_t;
logic [A_SLOT_BITS-1:0] a_slots [ROWS][LANES][DEPTH];
logic [$bits(elements_t)-1:0] b_slots [LANES][DEPTH];
`define BANKS(file) '{segfold_window.file.banks__0.slots, segfold_window.file.banks__1.slots}
assign a_slots = '{`BANKS(a_slots__0), `BANKS(a_slots__1), `BANKS(a_slots__2)};
assign b_slots = `BANKS(b_slots);

// A slot `is_held` by a segment in the window, and then by the queued selection that finishes it.
wire [QUEUED-1:0] filled = segfold_window.queue.filled;
wire [$clog2(WINDOW + LANES)-1:0] occupied = segfold_window.order.occupied;
picks_t picks [QUEUED];
slot_t held [HELD];
logic [HELD-1:0] is_held;
logic clashes, overruns;
always_comb begin
  {clashes, overruns} = 0;
  for (int age = 0; age < WINDOW; age++) begin
    for (int d = 0; d < $bits(slot_t); d++) held[age][d] = segfold_window.order.slot_planes[d][age];
    is_held[age] = age < occupied;
    overruns |= !is_held[age] && held[age] != 0;
    for (int r = 0; r < ROWS; r++) overruns |= !is_held[age] && segfold_window.order.pending[r][age];
  end
  for (int place = 0; place < QUEUED; place++) begin
    picks[place] = segfold_window.queue.slots[segfold_window.queue.head ^ 1'(place)];
    for (int n = 0; n < LANES; n++) begin
      held[WINDOW + place * LANES + n] = picks[place].slot[n];
      is_held[WINDOW + place * LANES + n] = filled[place] && picks[place].finishes[n];
    end
  end
  for (int i = 0; i < HELD; i++)
    if (is_held[i]) begin
      clashes |= held[i].index >= DEPTH || segfold_window.pool.free[held[i].bank][held[i].index];
      for (int j = 0; j < i; j++) clashes |= is_held[j] && held[i] == held[j];
    end
end

always_comb if (!reset) begin
  slots_differ: assert (!clashes);
  same_turn: assert (turn == segfold_window.order.turn && turn < LANES);
  fits: assert (occupied <= WINDOW && !overruns);
  has_room: assert (segfold_window.select.may_send == 0 || !filled[QUEUED-1]);
end
