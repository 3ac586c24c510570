"""Another SelectA policy at FL, CL and RTL: the lanes go to the segments that serve the most PE rows.

Each PE row asks only for the oldest segment that it lacks, so none crosses the end of a virtual row.
The counter `overtakes` says how often a younger segment took the lane of an older one.

    python most_rows_first.py
    segfold run stencil:40x40 --component window=most_rows_first:MostRowsCL
"""

from pymtl3 import OutPort, Wire, update, update_ff, zext

import segfold
from segfold.cl import WindowCL, count_bits, logic
from segfold.fl import WindowFL
from segfold.rtl import SelectA, WindowRTL


class MostRowsFL(WindowFL):
    counters = ("overtakes",)

    def select_a(s, free):
        asked, lanes = [], s.config.multicast.width
        for entry in s.window:
            if rows := entry.waiting & free:
                asked.append((entry, rows))
                free = free - rows
        best = sorted(asked, key=lambda pick: -len(pick[1]))[:lanes]
        picks = [pick for pick in asked if pick in best]
        s.overtakes += picks != asked[:lanes]
        return picks


@logic
def most_rows(s):
    free, picked, overtook = s.rows_with_credit, 0, False
    for age in range(s.occupied):
        rows = s.by_age[age].pending & free
        free &= ~rows
        if rows and picked == s.lanes:
            weakest = 0
            for lane in range(picked):
                if count_bits(s.picks[lane].rows) <= count_bits(s.picks[weakest].rows):
                    weakest = lane
            if count_bits(rows) > count_bits(s.picks[weakest].rows):
                picked, overtook = picked - 1, True
                for lane in range(weakest, picked):
                    s.picks[lane] = s.picks[lane + 1]
        if rows and picked < s.lanes:
            s.picks[picked].age, s.picks[picked].rows = age, rows
            picked += 1
    s.overtakes += overtook
    return picked


class MostRowsCL(WindowCL):
    counters = ("overtakes",)
    select_a = most_rows


class MostRowsSelectA(SelectA):
    def choose_rows(s, rows, size, lanes):
        bits = (max(rows, size) + 1).bit_length()
        s.overtakes = OutPort()
        s.asks = [Wire(size) for _ in range(rows)]
        s.votes = [Wire(bits) for _ in range(size)]
        s.rank = [Wire(bits) for _ in range(size)]
        s.best = Wire(size)

        @update
        def up_vote():
            for r in range(rows):
                s.asks[r] @= s.pending[r] & ~(s.pending[r] - 1) if s.may_send[r] else 0
            for age in range(size):
                s.votes[age] @= 0
                for r in range(rows):
                    s.votes[age] @= s.votes[age] + zext(s.asks[r][age], bits)

        @update
        def up_rank():
            for age in range(size):
                s.rank[age] @= 0
                for other in range(size):
                    if (s.votes[other] > s.votes[age]) | ((s.votes[other] == s.votes[age]) & (other < age)):
                        s.rank[age] @= s.rank[age] + 1
                s.best[age] @= (s.votes[age] != 0) & (zext(s.rank[age], 32) < lanes)

        @update
        def up_choose():
            s.overtakes @= 0
            for r in range(rows):
                s.chosen[r] @= (s.asks[r] & s.best) != 0
                # A row was passed over if its segment is not among the best, and a younger one is.
                s.overtakes @= s.overtakes | ((s.asks[r] != 0) & ~s.chosen[r] & (s.best > s.asks[r]))


class MostRowsRTL(WindowRTL):
    counters = ("overtakes",)
    select_a = MostRowsSelectA

    def construct(s, config):
        super().construct(segfold.load_config(config, {"controller.k_order": "dynamic"}))
        bits = s.overtakes.get_type().nbits

        @update_ff
        def up_overtakes():
            s.overtakes <<= 0 if s.reset else s.overtakes + zext(s.select.overtakes, bits)


if __name__ == "__main__":
    config = {"array.rows": 8, "array.cols": 4, "multicast.width": 2, "controller.window": 8}
    print("oldest first:", segfold.simulate("stencil:6x6", config=config).stats.cycles, "cycles")
    for window in (MostRowsFL, MostRowsCL, MostRowsRTL):
        level = "fl" if window is MostRowsFL else "cl"
        stats = segfold.simulate(
            "stencil:6x6", level=level, config=config, components={"window": window}
        ).stats
        print(f"{window.__name__}: {stats.cycles} cycles, {stats.counters['window']['overtakes']} overtakes")
