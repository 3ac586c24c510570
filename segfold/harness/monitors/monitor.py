"""What the monitors of all components share."""

from array import array
from collections import deque
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple

from segfold.arch import layout
from segfold.arch.transactions import Elements
from segfold.config.schema import Config
from segfold.errors import ContractError


class Place(NamedTuple):
    """Where and when a transaction crossed. `number` counts from 0 in its stream."""

    link: str
    lane: int | None
    cycle: int | None
    number: int

    @property
    def row(self) -> int:
        """The PE row, on a link with a lane for each."""
        return self.lane or 0

    def __str__(self) -> str:
        lane = "" if self.lane is None else f" lane {self.lane}"
        when = f"transaction {self.number}" if self.cycle is None else f"cycle {self.cycle}"
        return f"link {self.link}{lane} in {when}"


def breach(component: str, rule: str, sentence: str, at: Place | str, what: str) -> ContractError:
    return ContractError(f"{component} broke the rule '{rule}' on {at}: {what}.\nThe rule: {sentence}")


class Monitor:
    """One component's contract. A method `on_<link>(transaction, place)` sees that link in stream order."""

    component: ClassVar[str]
    rules: ClassVar[dict[str, str]]
    """The sentence of each rule, by its name."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.pe_rows = range(config.array.rows)

    def watch(self, model: type) -> None:
        """Learn the component's class, for a rule that concerns more than its links."""

    def broken(self, rule: str, at: Place, what: str) -> ContractError:
        return breach(self.component, rule, self.rules[rule], at, what)

    def owed(self) -> Iterator[str]:
        """What the component has all that it needs for, and has not sent. Each follows "<name> owes"."""
        raise NotImplementedError


def numbers(values: Sequence[int]) -> list[int]:
    """An FL model may send any sequence, such as a NumPy array."""
    return values.tolist() if hasattr(values, "tolist") else list(values)


def plain(elements: Elements) -> Elements:
    return Elements(numbers(elements.cols), numbers(elements.values))


class Reads:
    """What a component has learnt of memory in this job, from a port that answers in order.

    It may keep any of that for as long as the job lasts, so the monitor must keep all of it.
    Several ports may share their `words`.
    """

    def __init__(self, words: dict[int, Sequence[int]] | None = None) -> None:
        self.asked: deque[int | None] = deque()
        self.words: dict[int, Sequence[int]] = {} if words is None else words

    def answer(self, words: Sequence[int]) -> None:
        if self.asked and (address := self.asked.popleft()) is not None:
            self.words[address] = array("I", numbers(words))

    def forget(self) -> None:
        self.words.clear()
        self.asked = deque([None] * len(self.asked))

    def word(self, base: int, index: int, block_words: int) -> int | None:
        """Word `index` of an array that begins at address `base`, or None if it has not been read."""
        block, place = divmod(index, block_words)
        words = self.words.get((base + block) & layout.LINE_ADDRESS_MASK)
        return None if words is None else words[place]

    def elements(self, base: int, start: int, stop: int, config: Config) -> Elements | None:
        """Elements of a matrix that begins in line `base`, cut to the datapath's widths, if all were read."""
        first, skipped = divmod(start, config.line_elements)
        words: list[int] = []
        for line in range(first, -(-stop // config.line_elements) if start < stop else first):
            if (found := self.words.get((base + line) & layout.LINE_ADDRESS_MASK)) is None:
                return None
            words += found
        words = words[skipped * layout.ELEMENT_WORDS :][: (stop - start) * layout.ELEMENT_WORDS]
        col_mask, value_mask = (1 << config.array.column_bits) - 1, (1 << config.value_bits) - 1
        return Elements([col & col_mask for col in words[::2]], [value & value_mask for value in words[1::2]])
