"""What our A loader does beyond its contract."""

from itertools import pairwise

from segfold.arch.transactions import IN_TILES, TILE_BITS
from segfold.testing.lists.a_loader import Surroundings


class StrictSurroundings(Surroundings):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.tiles = {}

    def take_pass(self, ticket, scope, elements):
        job, config, start, length = self.job, self.config, int(ticket.start), len(elements)
        is_large = job.panels == 1 and length >= 4 * config.array.cols
        assert scope.whole == (config.array.scratchpad_depth > 0 and (int(scope.first_col) > 0 or is_large))
        for at, element in enumerate(elements, start):
            line, place = divmod(at, config.line_elements)
            k = self.line(job.a_elements + line)[2 * place]
            assert element.k == (k + int(ticket.k_offset)) % self.columns
            assert element.urgent == (0 < job.long_row <= length)
            assert element.tile == elements[0].tile
        assert int(elements[0].tile) % 2 == (job.long_row == IN_TILES)
        if job.long_row == IN_TILES and not self.passes[int(ticket.row), int(ticket.k_offset)]:
            lane = self.bench.received["ticket"][int(ticket.row) % config.array.rows]
            assert any(ticket is other for other in lane)
            tile = int(ticket.k_offset), int(ticket.row) // config.array.rows
            assert self.tiles.setdefault(tile, int(elements[0].tile)) == elements[0].tile
        super().take_pass(ticket, scope, elements)

    def finish(self):
        """A row that was dealt gets its reruns, even once C's buffer is full."""
        super().finish()
        assert self.passes.items() <= self.all_passes().items()
        offsets = [panel * self.job.b_rows % self.columns for panel in range(self.job.panels)]
        tiles = sorted(self.tiles, key=lambda tile: (offsets.index(tile[0]), tile[1]))
        assert all(
            (self.tiles[after] - self.tiles[tile]) % 2**TILE_BITS == 2 for tile, after in pairwise(tiles)
        )

    def deals(self):
        """The rows of A that each PE row got."""
        return [[int(ticket.row) for ticket in lane] for lane in self.received("ticket")]


def run(bench, config, job):
    around = StrictSurroundings(bench, config, job)
    around.finish()
    return around
