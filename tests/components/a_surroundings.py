"""What our A loader does beyond its contract."""

from segfold.testing.lists.a_loader import Surroundings


class StrictSurroundings(Surroundings):
    def take_pass(self, ticket, scope, elements):
        job, config, start, length = self.job, self.config, int(ticket.start), len(elements)
        is_large = job.panels == 1 and length >= 4 * config.array.cols
        assert scope.whole == (config.array.scratchpad_depth > 0 and (int(scope.first_col) > 0 or is_large))
        for at, element in enumerate(elements, start):
            line, place = divmod(at, config.line_elements)
            k = self.line(job.a_elements + line)[2 * place]
            assert element.k == (k + int(ticket.k_offset)) % self.columns
            assert element.urgent == (0 < job.long_row <= length)
        super().take_pass(ticket, scope, elements)

    def finish(self):
        """A row that was dealt gets its reruns, even once C's buffer is full."""
        super().finish()
        assert self.passes.items() <= self.all_passes().items()

    def deals(self):
        """The rows of A that each PE row got."""
        return [[int(ticket.row) for ticket in lane] for lane in self.received("ticket")]


def run(bench, config, job):
    around = StrictSurroundings(bench, config, job)
    around.finish()
    return around
