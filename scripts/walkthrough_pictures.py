"""Draw the pictures of docs/walkthrough.md from runs of configs/walkthrough/."""

import functools
from pathlib import Path

from segfold import load_config, read_matrix
from segfold.host import build_job
from segfold.matrices import Operands, prepare
from segfold.tracing.events import Frame, Pe, PeRow
from segfold.tracing.frames import frames
from segfold.tracing.replay import Replay

ROOT = Path(__file__).parent.parent
EXAMPLE = ROOT / "configs" / "walkthrough"
ROWS, SIDE = 3, 4
LONG_ROW = 1

INK, SOFT, LINE, BLUE, BROWN = "#1b2433", "#5d6879", "#c3cad6", "#2563b0", "#b45309"
FOLD, SPILL, DRAIN, COLLIDE = "#8657c9", "#d1495b", "#1d7f74", "#ffd0d6"
ACTIONS = {"keep": "#bfdcfa", "add": "#b5e6c4", "hop": "#fde7a8", "shift": "#f9bf9c", "evict": "#dccbf5"}
BANK_ACTIONS = {
    "store": ("stores {}", ACTIONS["keep"]),
    "add": ("adds {}", ACTIONS["add"]),
    "collide": ("{} collides", COLLIDE),
    "fail": ("no slot for {}", COLLIDE),
    "replace": ("{} takes a slot", ACTIONS["shift"]),
    "give_up": ("gives up {}", ACTIONS["hop"]),
    "wait": ("{} waits", "#e6d5c3"),
    "read": ("reads {}", "white"),
}
LOAN_ACTIONS = {
    "claims": "claims a PE",
    "borrows": "gets it",
    "empties": "empties it",
    "returns": "returns it",
}
LANES = (BLUE, SPILL, DRAIN)
PE_WIDTH, PE_HEIGHT, PITCH_X, PITCH_Y = 40, 28, 66, 66


class Picture:
    def __init__(self, width: int, height: int) -> None:
        self.size, self.parts = f'width="{width}" height="{height}"', list[str]()

    def box(self, x: int, y: int, width: int, height: int, fill: str, stroke: str = LINE) -> None:
        shape = f'x="{x}" y="{y}" width="{width}" height="{height}" rx="3"'
        self.parts.append(f'<rect {shape} fill="{fill}" stroke="{stroke}"/>')

    def text(self, x: int, y: int, text: object, fill: str = INK, anchor: str = "middle") -> None:
        if text != "":
            self.parts.append(f'<text x="{x}" y="{y}" fill="{fill}" text-anchor="{anchor}">{text}</text>')

    def path(self, outline: str, fill: str = "none", stroke: str = "none") -> None:
        self.parts.append(f'<path d="{outline}" fill="{fill}" stroke="{stroke}" stroke-width="2"/>')

    def svg(self) -> str:
        head = f'<svg xmlns="http://www.w3.org/2000/svg" {self.size} font-family="sans-serif" font-size="12">'
        return "\n".join([head, f'<rect {self.size} fill="white"/>', *self.parts, "</svg>\n"])


def run_example(
    a: str = "a.mtx", b: str = "b.mtx", machine: str | Path = EXAMPLE / "machine.yaml"
) -> tuple[Operands, list[Frame]]:
    config = load_config(machine)
    operands = prepare(read_matrix(EXAMPLE / a), read_matrix(EXAMPLE / b), dtype=config.dtype)
    return operands, list(frames(Replay(build_job(operands, config), config), range(1000)))


@functools.cache
def run_papers_example(preset: str) -> tuple[Operands, list[Frame]]:
    """Only the cycles in which the window holds something."""
    operands, run = run_example("paper_a.mtx", "paper_b.mtx", preset)
    return operands, [frame for frame in run if frame.window]


def spaced(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))


def draw_operands(operands: Operands) -> Picture:
    picture, x, cell = Picture(780, 200), 40, 24
    matrices = {"A: m by k": operands.a, "B: k by n": operands.b, "C: m by n": operands.a @ operands.b}
    for name, matrix in matrices.items():
        cols = matrix.shape[1]
        picture.text(x, 18, name, anchor="start")
        for col in range(cols):
            picture.text(x + col * cell + 11, 40, col, SOFT)
        for row, values in enumerate(matrix.toarray()):
            picture.text(x - 10, 62 + row * cell, row, SOFT)
            for col, value in enumerate(values):
                picture.box(x + col * cell, 46 + row * cell, 22, 22, ACTIONS["keep"] if value else "white")
                picture.text(x + col * cell + 11, 62 + row * cell, f"{value:g}" if value else "")
        x += cols * cell + 44
    return picture


def draw_dealing(run: list[Frame]) -> Picture:
    """For each PE row and context, a bar from the deal of each virtual row to its last cycle."""
    left, scale = 70, 6
    picture = Picture(left + scale * len(run) + 20, 56 + 52 * ROWS)
    for cycle in range(0, len(run), 10):
        picture.path(f"M{left + scale * cycle} 24v{52 * ROWS + 4}", stroke="#eef1f5")
        picture.text(left + scale * cycle, 18, cycle, SOFT)
    picture.text(8, 18, "Cycle", SOFT, "start")
    for r in range(ROWS):
        picture.text(8, 57 + 52 * r, f"PE row {r}", SOFT, "start")
        for dealt_in, virtual in ((frame.cycle, frame.rows[r].dealt) for frame in run):
            if virtual is None:
                continue
            active = [frame for frame in run if virtual in frame.rows[r].virtual_rows]
            y = 32 + 52 * r + 22 * active[0].rows[r].virtual_rows.index(virtual)
            first = next(frame.cycle for frame in active if frame.rows[r].offered)
            for start, end, fill in (
                (dealt_in, first, "white"),
                (first, active[-1].cycle + 1, ACTIONS["keep"]),
            ):
                picture.box(left + scale * start, y, scale * (end - start), 19, fill)
            label = f"A row {virtual.a_row}" + (", run again" if virtual.first_col else "")
            picture.text(left + scale * dealt_in + 5, y + 14, label, anchor="start")
    y = 36 + 52 * ROWS
    for x, fill, label in (
        (left, "white", "dealt"),
        (left + 90, ACTIONS["keep"], "from its first segment to its drain"),
    ):
        picture.box(x, y, 14, 14, fill)
        picture.text(x + 20, y + 12, label, SOFT, "start")
    return picture


def row_of_b(operands: Operands, cols: list[int]) -> int:
    """Segments do not carry their k. In these examples each is a whole row of B, and no two are alike."""
    return [row.nonzero()[0].tolist() for row in operands.b.toarray()].index(cols)


def draw_window(picture: Picture, operands: Operands, frame: Frame, rows: int, left: int, top: int) -> None:
    picture.text(left, top + 18, f"Cycle {frame.cycle}", anchor="start")
    for age, segment in enumerate(frame.window):
        x, lane = left + 64 * age, SOFT if segment.lane is None else LANES[segment.lane]
        picture.box(x, top + 28, 60, 48 + 26 * rows, "white", LINE if segment.lane is None else lane)
        picture.text(x + 30, top + 44, f"k={row_of_b(operands, segment.cols)}")
        picture.text(x + 30, top + 62, spaced(segment.cols), SOFT)
        for r in segment.waiting:
            picture.box(x + 22, top + 78 + 26 * r, 16, 16, lane if r in segment.sent else "white", lane)
        fate = "waits" if segment.lane is None else f"lane {segment.lane}"
        picture.text(x + 30, top + 93 + 26 * rows, fate, lane)


def draw_select_a(operands: Operands, shown: list[Frame]) -> Picture:
    picture = Picture(60 + 170 * len(shown), 190)
    for r in range(ROWS):
        picture.text(8, 90 + 26 * r, f"PE row {r}", SOFT, "start")
    for panel, frame in enumerate(shown):
        draw_window(picture, operands, frame, ROWS, 70 + 170 * panel, 0)
    return picture


def picks(operands: Operands, frame: Frame) -> dict[tuple[int, int], int | None]:
    """The lane of each A[m, k] that SelectA picks. Each PE row has one row of A."""
    a_rows = [next((each.a_row for each in row.virtual_rows if each), -1) for row in frame.rows]
    return {
        (a_rows[r], row_of_b(operands, segment.cols)): segment.lane
        for segment in frame.window
        for r in segment.sent
    }


def draw_papers_example() -> Picture:
    """For each preset: A with the picks of the first cycle, and then the window in each cycle."""
    picture = Picture(780, 430)
    for top, preset in ((0, "original"), (215, "default")):
        operands, shown = run_papers_example(preset)
        picked, (rows, cols) = picks(operands, shown[0]), operands.a.shape
        picture.path(f"M0 {top - 2}H780", stroke="#eef1f5")
        picture.text(8, top + 18, f"Preset {preset}", anchor="start")
        for k in range(cols):
            picture.text(78 + 32 * k, top + 62, f"k={k}", SOFT)
        for m in range(rows):
            picture.text(8, top + 90 + 26 * m, f"A row {m}", SOFT, "start")
        for m, k in zip(*operands.a.nonzero(), strict=True):
            lane = picked.get((m, k))
            colours = ("white", SOFT) if lane is None else (LANES[lane], LANES[lane])
            picture.box(70 + 32 * k, top + 78 + 26 * m, 16, 16, *colours)
        for panel, frame in enumerate(shown):
            draw_window(picture, operands, frame, rows, 220 + 320 * panel, top)
    return picture


def draw_pe(picture: Picture, pe: Pe, x: int, y: int, stroke: str) -> None:
    picture.box(x, y, PE_WIDTH, PE_HEIGHT, ACTIONS[pe.merge.action] if pe.merge else "white", stroke)
    picture.text(x + PE_WIDTH // 2, y + 18, "" if pe.held[0] is None else pe.held[0])
    picture.text(x + PE_WIDTH // 2, y - 4, f"{pe.merge.action} {pe.merge.col}" if pe.merge else "", SOFT)
    picture.text(x + PE_WIDTH // 2, y + PE_HEIGHT + 13, spaced(pe.fifo), BLUE)


def draw_row(picture: Picture, row: PeRow, left: int, top: int, *, borrowed: bool) -> None:
    """A virtual row's PEs and what they forward. PE row 0 would be at `top`."""
    path = row.path if borrowed else row.path[:SIDE]
    places = [(left + pe.index % SIDE * PITCH_X, top + pe.index // SIDE * PITCH_Y) for pe in path]
    middle = PE_HEIGHT // 2
    if len(places) > SIDE:
        (x, home), (tail, away) = places[SIDE - 1], places[-1]
        picture.path(f"M{x + PE_WIDTH} {home + middle}h13V{away + middle}H{tail}", stroke=FOLD)
    for position, (pe, (x, y)) in enumerate(zip(path, places, strict=True)):
        draw_pe(picture, pe, x, y, FOLD if position >= SIDE else LINE)
    for position, (pe, (x, y)) in enumerate(zip(path, places, strict=True)):
        if pe.merge and pe.merge.forwarded is not None:
            way = -1 if position >= SIDE else 1
            start = x + PE_WIDTH // 2 + way * (PE_WIDTH // 2 + 3)
            colour = SPILL if position == len(row.path) - 1 else BROWN
            picture.path(f"M{start} {y + 4}h{way * 13}l{way * 8} 10l{-way * 8} 10H{start}Z", fill=colour)
            picture.text(start + way * 8, y + 18, pe.merge.forwarded, "white")


def draw_far(picture: Picture, row: PeRow, x: int, y: int) -> None:
    picture.box(x, y, PE_WIDTH, PE_HEIGHT, "white", BLUE if row.scratchpad.far else LINE)
    picture.text(x + PE_WIDTH // 2, y - 4, "far", SOFT)
    picture.text(x + PE_WIDTH // 2, y + 18, spaced(row.scratchpad.far), BLUE)


def draw_bank(picture: Picture, row: PeRow, x: int, y: int) -> None:
    """The slots of a scratchpad of one bank, with what it does above them and what arrives below."""
    assert row.scratchpad.slots
    bank = next(iter(row.scratchpad.banks), None)
    did, fill = BANK_ACTIONS[bank.action] if bank and bank.action else ("", "white")
    for slot, col in enumerate(row.scratchpad.slots[0]):
        picture.box(x + 28 * slot, y, 28, PE_HEIGHT, fill if slot < 2 else "#eef1f5")
        picture.text(x + 28 * slot + 14, y + 18, "" if col is None else col)
    if bank:
        picture.text(x, y - 4, did.format(bank.col), SOFT, "start")
    if bank and bank.arrived is not None:
        source, colour = ("register", BLUE) if bank.direct else ("last PE", SPILL)
        picture.text(x, y + PE_HEIGHT + 13, f"{bank.arrived} arrives from the {source}", colour, "start")


def draw_cycles(shown: list[Frame], *, bank: bool = True, lender: bool = False) -> Picture:
    """The long row's PE row, cycle below cycle, and perhaps the PE row above it."""
    pitch = PITCH_Y * (1 + lender) + 6
    picture = Picture(780 if bank else 500, 14 + pitch * len(shown))
    for line, frame in enumerate(shown):
        row, y = frame.rows[LONG_ROW], pitch * (line + 1) - 48
        if line:
            picture.path(f"M0 {pitch * line + 2}H780", stroke="#eef1f5")
        picture.text(8, y + 18, f"Cycle {frame.cycle}", anchor="start")
        if row.offered:
            picture.text(80, y + 18, f"segment {spaced(row.offered)}", BLUE, "start")
        waits = "banks busy" if bank and row.state == "bank" else ""
        note, colour = (LOAN_ACTIONS[row.loan.action], FOLD) if lender and row.loan else (waits, SOFT)
        picture.text(80, y + (34 if row.offered else 18), note, colour, "start")
        for drawn in frame.rows[LONG_ROW - lender : LONG_ROW + 1]:
            draw_row(picture, drawn, 220, y - LONG_ROW * PITCH_Y, borrowed=lender)
        if lender:
            picture.text(210, y - PITCH_Y + 18, f"PE row {LONG_ROW - 1}", SOFT, "end")
        if bank:
            draw_far(picture, row, 504, y)
            draw_bank(picture, row, 570, y)
        if row.drained:
            picture.text(696, y + 18, f"to C: {spaced(row.drained)}", DRAIN, "start")
    return picture


def pictures(operands: Operands, run: list[Frame]) -> dict[Path, str]:
    def at(*cycles: int) -> list[Frame]:
        return [run[cycle] for cycle in cycles]

    drawn = {
        "operands": draw_operands(operands),
        "dealing": draw_dealing(run),
        "select-a": draw_select_a(operands, at(47, 48, 49, 50)),
        "papers-example": draw_papers_example(),
        "segment-bc": draw_cycles(at(51, 52, 53, 54), bank=False),
        "temporal-folding": draw_cycles(at(54, 55, 56, 57, 58, 59, 60)),
        "spatial-folding": draw_cycles(at(59, 61, 64, 68), lender=True),
        "rerun": draw_cycles(at(63, 64, 65, 69, 79)),
    }
    return {ROOT / "docs" / "images" / f"walkthrough-{name}.svg": p.svg() for name, p in drawn.items()}


if __name__ == "__main__":
    for path, text in pictures(*run_example()).items():
        path.write_text(text, encoding="utf-8")
