"""What the compiled loop asks of components that are no step functions: Verilated, FL or PyMTL3 ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeAlias

from segfold.arch.ports import Link
from segfold.errors import ContractError
from segfold.native.compiled import Array
from segfold.native.stages import Stage

RESET_CYCLES = 3

Channels: TypeAlias = Callable[[Link], Array]
"""From a link to its channels, lane by lane."""


class Phases(NamedTuple):
    """A guest's stages. A cycle has these phases in order, and the channels' clock edge follows `clock`."""

    step: Sequence[Stage] = ()
    """Pop and push, as a step function does. All that is on offer in this cycle is in the channels."""
    answer: Sequence[Stage] = ()
    """Learn which of its own offers were taken."""
    clock: Sequence[Stage] = ()
    present: Sequence[Stage] = ()
    """See what is on offer in the next cycle."""


class Guest(ABC):
    """Some components, after reset, joined to the channels of their links."""

    names: Collection[str]
    cycles_per_call: int
    """Few enough for the watchdog and the progress display."""

    @abstractmethod
    def phases(self) -> Phases: ...

    @abstractmethod
    def counts(self, name: str) -> dict[str, int]: ...

    def see_job(self) -> None:  # noqa: B027
        """The host has offered another job, after `present`."""

    def check(self) -> None:  # noqa: B027
        """Raise ContractError if a component has broken the rules of the links."""

    def traces(self) -> dict[str, str]:
        return {}

    def has_written(self) -> bool:
        """Whether every write has landed. Only the guest that has `dram` is asked."""
        return True


def unsteady_offer(sender: str, lane: str) -> ContractError:
    return ContractError(
        f"{sender} changes what it offers on {lane} within a cycle, but `val` and `msg` "
        "must come from registers: send through a Queue"
    )
