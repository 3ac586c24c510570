"""The PE array's hooks: small choices that a user's subclass may make otherwise. See docs/hooks.md."""

from collections.abc import Callable
from typing import NamedTuple

from segfold.arch.layout import WORD_MASK, bits_for
from segfold.arch.sizes import PROBES
from segfold.config.schema import ArrayConfig
from segfold.errors import ComponentError

HASH_BITS = {"bank_of": "bank_bits", "slot_of": "slot_bits", "jump_of": "jump_bits"}
"""The parts of the hash, and the field of `RowSizes` that has the width of each."""
HOOKS = (*HASH_BITS, "start_of", "lend")
NO_KEY = WORD_MASK
"""What `start_of` sees for a key that the IPM does not know. No column is above it."""
MOST_PATIENCE = 65535


class RowSizes(NamedTuple):
    """What every hook is told of the configuration. A column is its low `bank_bits`, and then its *index*."""

    column_bits: int
    bank_bits: int
    slot_bits: int
    """The indices that differ only in this many low bits form a *block*, and take the slots in turn."""
    jump_bits: int
    """Of the jump that a column adds to each step between its slots. No step passes half a bank."""
    cols: int
    positions: int
    eager_claims: int
    # The rest serves our own hooks.
    shuffle_bits: int
    """A block XORs this many low bits of its slots with a random number. More would break up its runs."""
    own_jump_bits: int
    """This many low bits of a jump come from the column's index, and the others from its block.

    So block 0 has short steps. A narrow row that nearly fills a table finds its free slots close ahead.
    """
    claim: int
    """The most PEs that one claim gets. A row that needs more claims again."""


def row_sizes(array: ArrayConfig) -> RowSizes:
    address_bits = bits_for(max(0, 2 * array.bank_half - 1))
    jump_bits = max(1, array.bank_half - PROBES + 1).bit_length() - 1
    return RowSizes(
        column_bits=array.column_bits,
        bank_bits=array.banks.bit_length() - 1,
        slot_bits=address_bits + 1,
        jump_bits=jump_bits,
        cols=array.cols,
        positions=array.positions,
        eager_claims=int(array.eager_claims),
        shuffle_bits=max(0, address_bits - 4),
        own_jump_bits=min(2, jump_bits),
        claim=max(1, array.cols // 4),
    )


def patience(s: RowSizes) -> int:
    """Cycles that a segment waits for the banks before its row claims PEs, about what PEs would take."""
    return 0 if s.eager_claims else max(1, s.cols // 2)


def patience_of(hook: Callable[[RowSizes], int], array: ArrayConfig) -> int:
    """It is asked once, as the array is built, so one function serves CL and RTL."""
    cycles = hook(row_sizes(array)) if callable(hook) else hook
    if type(cycles) is not int or not 0 <= cycles <= MOST_PATIENCE:
        raise ComponentError(
            f"an array's `patience` must give 0 to {MOST_PATIENCE} cycles, and not {cycles!r}"
        )
    return cycles


def own_hooks(model: type, stock: type) -> dict[str, object]:
    """By name, the hooks in which a class differs from our array of its level."""
    hooks = {name: getattr(model, name) for name in HOOKS if issubclass(model, stock)}
    return {name: hook for name, hook in hooks.items() if hook is not getattr(stock, name)}
