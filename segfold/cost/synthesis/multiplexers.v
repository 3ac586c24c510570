// Yosys techmap rules that select with a one-hot AND-OR, which takes half the area of a tree of 2:1
// multiplexers and is faster. An address beyond the last word reads zero.

module \$__one_hot_mux (choices, selected, result);
  parameter WIDTH = 1, COUNT = 1;
  input [WIDTH*COUNT-1:0] choices;
  input [COUNT-1:0] selected;
  output [WIDTH-1:0] result;

  // A binary tree whose root is node 1. Choices 2n and 2n + 1 are siblings if COUNT is even.
  genvar n;
  for (n = 2*COUNT - 1; n > 0; n = n - 1) begin : node
    wire [WIDTH-1:0] value;
    if (n >= COUNT) assign value = choices[(n-COUNT)*WIDTH +: WIDTH] & {WIDTH{selected[n-COUNT]}};
    else assign value = node[2*n].value | node[2*n+1].value;
  end
  assign result = node[1].value;
endmodule

module \$bmux (A, S, Y);
  parameter WIDTH = 1, S_WIDTH = 1;
  localparam COUNT = 1 << S_WIDTH;
  input [WIDTH*COUNT-1:0] A;
  input [S_WIDTH-1:0] S;
  output [WIDTH-1:0] Y;

  // A narrow word does not repay the decoder.
  wire _TECHMAP_FAIL_ = WIDTH < 4 || S_WIDTH < 2;
  wire [COUNT-1:0] selected;
  genvar n;
  for (n = 0; n < COUNT; n = n + 1) assign selected[n] = S == n;
  \$__one_hot_mux #(.WIDTH(WIDTH), .COUNT(COUNT)) mux (.choices(A), .selected(selected), .result(Y));
endmodule

module \$mem_v2 (RD_CLK, RD_EN, RD_ARST, RD_SRST, RD_ADDR, RD_DATA, WR_CLK, WR_EN, WR_ADDR, WR_DATA);
  parameter MEMID = "", SIZE = 1, OFFSET = 0, ABITS = 1, WIDTH = 1, INIT = 1'bx;
  parameter RD_PORTS = 1, RD_CLK_ENABLE = 0, RD_CLK_POLARITY = 0, RD_TRANSPARENCY_MASK = 0;
  parameter RD_COLLISION_X_MASK = 0, RD_WIDE_CONTINUATION = 0, RD_CE_OVER_SRST = 0;
  parameter RD_ARST_VALUE = 0, RD_SRST_VALUE = 0, RD_INIT_VALUE = 0;
  parameter WR_PORTS = 1, WR_CLK_ENABLE = 0, WR_CLK_POLARITY = 0, WR_PRIORITY_MASK = 0;
  parameter WR_WIDE_CONTINUATION = 0;
  parameter _TECHMAP_BITS_CONNMAP_ = 1, _TECHMAP_CONNMAP_WR_EN_ = 0;
  input [RD_PORTS-1:0] RD_CLK, RD_EN, RD_ARST, RD_SRST;
  input [RD_PORTS*ABITS-1:0] RD_ADDR;
  output [RD_PORTS*WIDTH-1:0] RD_DATA;
  input [WR_PORTS-1:0] WR_CLK;
  input [WR_PORTS*WIDTH-1:0] WR_EN, WR_DATA;
  input [WR_PORTS*ABITS-1:0] WR_ADDR;

  localparam ID_BITS = _TECHMAP_BITS_CONNMAP_;
  function writes_whole_words(input unused);
    integer port;
    begin
      writes_whole_words = 1;
      for (port = 0; port < WR_PORTS; port = port + 1)
        if (_TECHMAP_CONNMAP_WR_EN_[port*WIDTH*ID_BITS +: WIDTH*ID_BITS]
            != {WIDTH{_TECHMAP_CONNMAP_WR_EN_[port*WIDTH*ID_BITS +: ID_BITS]}}) writes_whole_words = 0;
    end
  endfunction

  // With a port for each word, the addresses are constants, and `memory_map` does as well.
  localparam SUITS = WR_PORTS > 0 && WR_PORTS < SIZE && OFFSET == 0 && RD_CLK_ENABLE == 0
    && writes_whole_words(0);
  wire _TECHMAP_FAIL_ = !SUITS;

  genvar word, port;
  if (SUITS) begin : file
    wire [SIZE*WIDTH-1:0] words;
    for (word = 0; word < SIZE; word = word + 1) begin : entry
      wire [WR_PORTS-1:0] hits, wins;
      wire [WIDTH-1:0] written;
      for (port = 0; port < WR_PORTS; port = port + 1) begin : writer
        assign hits[port] = WR_EN[port*WIDTH] && WR_ADDR[port*ABITS +: ABITS] == word;
        assign wins[port] = WR_PORTS == 1 || (hits[port] && hits >> (port + 1) == 0);
      end
      \$__one_hot_mux #(.WIDTH(WIDTH), .COUNT(WR_PORTS)) mux (
        .choices(WR_DATA), .selected(wins), .result(written));
      \$dffe #(.WIDTH(WIDTH), .CLK_POLARITY(1), .EN_POLARITY(1)) register (
        .CLK(WR_CLK[0]), .EN(|hits), .D(written), .Q(words[word*WIDTH +: WIDTH]));
    end
    for (port = 0; port < RD_PORTS; port = port + 1) begin : reader
      wire [SIZE-1:0] selected;
      for (word = 0; word < SIZE; word = word + 1) assign selected[word] = RD_ADDR[port*ABITS +: ABITS] == word;
      \$__one_hot_mux #(.WIDTH(WIDTH), .COUNT(SIZE)) mux (
        .choices(words), .selected(selected), .result(RD_DATA[port*WIDTH +: WIDTH]));
    end
  end
endmodule
