"""Each proof holds, reaches its cover, and fails on the faults made for it. See docs/proofs.md."""

from dataclasses import replace
from functools import partial

import pytest

from tests.proofs import designs
from tests.proofs.prover import BOUNDED, INDUCTION, WIDE_INDUCTION, Fault, Proof, Prover

ROW_CYCLES = 32
ONLY_LAST_QUEUES = """
# Every queue is offered anything, and every SRAM holds anything.
cutpoint w:*.recv__msg w:*.recv__val
cutpoint t:$memrd* r:MEMID=*.words %i
opt_clean
# The queues that no link then depends on need no invariants.
chformal -remove c:*.sound.* c:*.holds %ci* t:$dff* %i %co1 %coe* %co1 %d
opt_clean; memory_collect; memory_map
"""


def select_a(k_order, faults):
    design = partial(designs.window, k_order=k_order)
    return Proof(design, "select_a.sv", "segfold_window", INDUCTION, 12, faults, designs.window_macros())


def pe_row(dtype, faults):
    return Proof(
        partial(designs.pe_row, dtype),
        "pe_row.sv",
        "each_column_once",
        BOUNDED,
        ROW_CYCLES,
        faults,
        macros={"SEGMENTS": 3, "CYCLES": ROW_CYCLES},
        # Registers and SRAMs power up as zeros. Any contents would make the proof too slow.
        script="setundef -init -zero t:$dff*",
    )


PROOFS = {
    "queues": Proof(
        designs.queues,
        "queues.sv",
        "queues",
        INDUCTION,
        depth=12,
        faults={
            "overwrites": Fault("segfold_queue*", "= recv__val & recv__rdy", "= recv__val", "in_order"),
            "misses_bypass": Fault(
                "segfold_sram_queue*", "| ( pops & ( level ==", "& ( pops | ( level ==", "in_order"
            ),
        },
    ),
    "links": Proof(
        designs.senders,
        "links.sv",
        "links",
        WIDE_INDUCTION,
        depth=6,
        faults={
            "does_not_wait": Fault(
                "segfold_queue_beat*", "= send__val & send__rdy", "= send__val", "beat1.holds"
            )
        },
        script=ONLY_LAST_QUEUES,
        infers_memories=True,
    ),
    "select_a_dynamic": select_a(
        "dynamic",
        {
            "takes_two": Fault(
                "segfold_select_a.sv",
                "( next_of[2'(r)] & wanted )",
                "( pending[2'(r)] & wanted )",
                "one_segment",
            ),
            "reuses_slot": Fault(
                "segfold_window.sv", "= queue__send__msg.slot[1]", "= order__picked_slot[1]", "holds"
            ),
        },
    ),
    "select_a_fixed": select_a(
        "fixed",
        {
            "skips_oldest": Fault(
                "segfold_select_a.sv",
                "& ( ~( pending[2'(r)] - 3'd1 ) )",
                "& ~( pending[2'(r)] >> 1 )",
                "in_order",
            )
        },
    ),
    "whole_groups": Proof(
        partial(designs.window, whole_groups=True),
        "whole_groups.sv",
        "segfold_window",
        INDUCTION,
        depth=12,
        faults={
            "splits_group": Fault(
                "*_groups.sv", "? pending[2'(r)] : 3'd0", "? 3'd0 : 3'd0", "whole_and_once"
            ),
            "crosses_end": Fault("*_groups.sv", " | other[2'(r)] )", " )", "not_too_early"),
            "crosses_two_ends": Fault("*_groups.sv", " = far;", " = 3'd0;", "not_too_early"),
            "ends_early": Fault("*_groups.sv", "= served & ending", "= served", "not_left_behind"),
            "never_ends": Fault("*_parity.sv", ": accepted", ": 2'd0", "no_last_lost"),
            "overspends": Fault("segfold_window.sv", "( ~select__served[2'(r)] )", "1'b1", "has_credit"),
            "drops_lane": Fault("*_groups.sv", "= served[2'(r)] | ", "= ", "nothing_lost"),
        },
        macros=designs.window_macros(),
    ),
    "owners": Proof(
        designs.folding_array,
        "owners.sv",
        "segfold_array",
        INDUCTION,
        depth=24,
        faults={"grants_both": Fault("segfold_loan.sv", " & ( ~seam__grants_down )", "", "never_two")},
        macros={"ROWS": designs.FOLDING_ROWS, "COLS": designs.FOLDING_COLS},
        # Every register outside the loans takes any value in every cycle.
        script="cutpoint t:$dff* a:src=segfold_loan.sv* %d a:src=owners.sv* %d a:src=common.sv* %d",
    ),
    "pe_row_int8": pe_row(
        "int8",
        {"never_matches": Fault("segfold_bank.sv", "( found.col == element.col )", "1'b0", "at_most_once")},
    ),
    "pe_row_fp32": pe_row(
        "fp32",
        {
            "leaves_twin": Fault(
                "segfold_twin_accumulator.sv",
                "& ( ~can_pair ) ) & ( ~follows )",
                "& ( ~can_pair ) )",
                "whole_sum",
            )
        },
    ),
    "axi_masters": Proof(
        designs.axi_masters,
        "axi_masters.sv",
        "axi_masters",
        INDUCTION,
        depth=16,
        faults={
            "halt_withdraws": Fault("*_reader.sv", "val & ( ~reset )", "val & ~( reset | halt )", "holds"),
            "valid_in_reset": Fault("*_writer.sv", "val & ( ~reset )", "val", "low_in_reset"),
            "early_last": Fault("*_writer.sv", "wlast = beat ==", "wlast = beat !=", "last_on_last_beat"),
            "unaligned": Fault("*_reader.sv", "up_address  = 1'd0", "up_address  = 1'd1", "within_4_kib"),
            "reads_too_many": Fault("*_reader.sv", "( in_flight != ", "( 2'd0 != ", "room_for_reads"),
        },
        macros={"DEPTH": designs.AXI_DEPTH},
    ),
    "axi_wrapper": Proof(
        designs.axi_wrapper,
        "axi_wrapper.sv",
        "segfold_axi",
        INDUCTION,
        depth=22,
        faults={
            "done_too_soon": Fault("*_control.sv", " ) ) & idle;", " ) );", "done_after_responses"),
            "job_changes": Fault("*_registers.sv", "= ( ~busy ) & ", "= ", "aw.channel.link.holds"),
            "answers_without_data": Fault(
                "*_lite_slave.sv", "( has_address & has_data )", "has_address", "answers_only_requests"
            ),
            "ready_in_reset": Fault(
                "*_lite_slave.sv",
                "( ~answers_read ) ) & ( ~reset )",
                "( ~answers_read ) )",
                "takes_nothing_in_reset",
            ),
        },
        macros={"DEPTH": designs.AXI_DEPTH},
        # A register may read as anything.
        script="cutpoint w:registers.bus.read_data",
    ),
}


@pytest.mark.parametrize("name", PROOFS)
def test_holds(name, tmp_path, yosys):
    outcome = Prover(PROOFS[name], tmp_path, yosys).prove()
    assert outcome.status == "PASS", outcome.log


@pytest.mark.parametrize("name", PROOFS)
def test_reaches_its_cover(name, tmp_path, yosys):
    outcome = Prover(PROOFS[name], tmp_path, yosys).reach_cover()
    # The search breaks the assertion that the cover is never reached.
    assert outcome.status == "FAIL", outcome.log


@pytest.mark.parametrize(
    ("name", "fault"), [(name, fault) for name in PROOFS for fault in PROOFS[name].faults]
)
def test_fails_on_a_fault(name, fault, tmp_path, yosys):
    outcome = Prover(PROOFS[name], tmp_path, yosys).find(PROOFS[name].faults[fault])
    assert outcome.status == "FAIL", outcome.log


def test_a_failed_induction_names_its_assertion_and_leaves_a_trace(tmp_path, yosys):
    proof = PROOFS["queues"]
    faulty = replace(proof, design=lambda: proof.faults["overwrites"].inject(proof.design()))
    outcome = Prover(faulty, tmp_path, yosys).prove()
    assert outcome.status == "FAIL", outcome.log
    assert "failed assertion queues." in outcome.log
    assert list(tmp_path.rglob("trace.vcd"))


def test_a_fault_that_matches_nothing_is_an_error():
    with pytest.raises(LookupError, match="adapt the fault"):
        Fault("segfold_queue*", "no such text", "", "in_order").inject(designs.queues())
