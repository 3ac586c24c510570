"""Faulty components on the bench."""

import pytest
from pymtl3 import Bits8, Component, update_ff
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold.errors import ContractError
from segfold.harness.bench import Bench


class Impatient(Component):
    """Offers a message in every cycle, or in every other, and never looks at `rdy`."""

    def construct(s, withdraws):
        s.send = SendIfcRTL(Bits8)

        @update_ff
        def up_send():
            s.send.val <<= ~s.reset & ~(s.send.val & withdraws)
            s.send.msg <<= 0 if s.reset else s.send.msg + 1


@pytest.mark.parametrize(("withdraws", "what"), [(1, "it withdrew 01"), (0, "it changed 01 to 02")])
def test_a_message_must_stay_until_it_is_taken(withdraws, what):
    bench = Bench(Impatient(withdraws))
    bench.shut.add(("send", 0))
    with pytest.raises(
        ContractError, match=f"Impatient broke the rule 'handshake' on link send in cycle 2: {what}"
    ):
        bench.run(lambda: False)
