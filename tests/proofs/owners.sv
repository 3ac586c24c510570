// Every PE is on the path of exactly one PE row. A path has the row's own PEs, and then those of the
// neighbour that it faces, from the right.
`define ROW(r) \
  assign on_path[r] = segfold_array.rows__``r.path.on_path; \
  assign lent[r] = segfold_array.rows__``r.loan.lent; \
  assign faces_down[r] = segfold_array.rows__``r.loan.faces_down;

module one_owner (input logic clk, reset);
  localparam int ROWS = `ROWS, COLS = `COLS;
  logic [2*COLS-2:0] on_path [ROWS];
  logic [COLS-1:0] lent [ROWS];
  logic [ROWS-1:0] faces_down;
  power_up start (.*);
  `include "rows.svh"

  // The PEs that each row has, and that the rows above and below claim. Rows -1 and ROWS do not exist.
  logic [COLS-1:0] own [-1:ROWS], by_above [-1:ROWS], by_below [-1:ROWS];
  logic shared, orphaned, disobeys;
  always_comb begin
    for (int r = -1; r <= ROWS; r++) {own[r], by_above[r], by_below[r]} = 0;
    for (int r = 0; r < ROWS; r++) begin
      own[r] = on_path[r][COLS-1:0];
      for (int i = 0; i < COLS - 1; i++) begin
        by_above[r+1][COLS-1-i] = on_path[r][COLS+i] && faces_down[r];
        by_below[r-1][COLS-1-i] = on_path[r][COLS+i] && !faces_down[r];
      end
    end
    {shared, orphaned, disobeys} = 0;
    for (int r = 0; r < ROWS; r++) begin
      shared |= |(own[r] & by_above[r] | own[r] & by_below[r] | by_above[r] & by_below[r]);
      orphaned |= !(&(own[r] | by_above[r] | by_below[r]));
      disobeys |= lent[r] != (faces_down[r] ? by_below[r] : by_above[r]);
    end
  end

  logic lent_up, lent_down;
  always_ff @(posedge clk) begin
    lent_up <= !reset && (lent_up || by_above[1][1]);
    lent_down <= !reset && (lent_down || by_below[1][1]);
  end

  always_comb if (!reset) begin
    never_two: assert (!shared);
    never_none: assert (!orphaned);
    obeys_its_owner: assert (!disobeys);
    within_the_array: assert (by_below[-1] == 0 && by_above[ROWS] == 0);
    lends_all_it_can_each_way_and_regains: cover (lent_up && lent_down && &own[1]);
  end
endmodule

bind segfold_array one_owner rules (.*);
