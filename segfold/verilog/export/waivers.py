"""The signals that `verilator -Wall` would call unused, each with the reason why it stays."""

import re
import textwrap
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import PurePath

# By reason, and then by module without `segfold_`. `*` matches any text.
_UNUSED = {
    "PyMTL3 gives every module a clock and a reset, which logic and data registers do not all need": {
        "*": "clk reset",
    },
    "Verilog-2005 has no cast, so a function takes the low bits of an expression": {"*": "__whole"},
    "A message is passed whole, and a unit reads the fields that concern it, if any": {
        "a_loader": "a_response__msg",
        "b_pointers": "pointer_job__msg",
        "cache": "cache_job__msg",
        "coalescer": "coalescer_job__msg",
        "pointer_reader": "a_rows new_job",
        "row_length": "job",
        "walker": "new_job",
        "writeback": "all_retired__msg store_job__msg",
    },
    "The sender knows that there is room, or the receiver that there is a message": {
        "a_loader": "stream__recv__rdy",
        "axi_reader*": "blocks__recv__rdy lanes__recv__rdy lanes__send__val",
        "b_loader": "waiting__recv__rdy",
        "cache_misses": "queues__recv__rdy queues__send__val",
        "cursor": "lines__recv__rdy",
        "dealer": "reruns__recv__rdy",
        "pe_row": "spill_banks__recv__rdy spill_banks__send__val",
        "pointer_reader": "queue__recv__rdy",
        "pointer_row": "answers__recv__rdy",
        "top": "chip__*_job__rdy",
    },
    "A module that is used in several places has an output that this one does not need": {
        "a_loader": "stream__level targets__level",
        "axi_reader*": "blocks__level",
        "b_loader": "*_run__newest *_run__passes",
        "b_pointers": "waiting__level",
        "bank_run*": "order__newest order__passes",
        "cache_data": "run__leads",
        "cache_misses": "order__lane",
        "cache_tags": "run__reached",
        "coalescer": "waiting__level",
        "cursor": "scopes__level tickets__level",
        "dealer": "reruns__level",
        "line_buffer": "gather__count",
        "open_gathers": "locators__bank",
        "pointer_row": "answers__level",
        "walker": "queue__level whole_rest__whole",
        "whole_groups": "step*__left",
        "window": "order__next_slot",
    },
    "A wide result is worked out for some of its bits": {
        "axi_job_check": "__tmpvar__up_check_addresses",
        "b_cursor": "__tmpvar__up_load_coarse",
        "cache_tags": "__tmpvar__up_result_frame",
        "fp16_multiplier": "first__exponents __tmpvar__up_normalise_digits",
        "pointer_row": "__tmpvar__up_select_to_stop",
        "row_length": "surplus",
        "shifter": "__tmpvar__up_place_room __tmpvar__up_place_run",
        "wave_tags": "__tmpvar__up_result_frame",
    },
    "Each part of the hash takes only some bits of a column": {"scramble*": "col", "*_of": "col"},
    "A hook is told more than it needs": {"lend": "has_segment is_starting"},
    "A loan has one bundle of wires for both neighbours, and each way uses half": {
        "loan": "above__*_up below__*_down",
    },
    "The PE at the end of a row has no neighbour there": {"merge_network": "from_right"},
    "Only a path that folds into another row needs these": {
        "straight_path": "network__forwarded network__forwards network__in_use network__kept",
    },
    "A PE row has the same parts for all of array.mapping, array.segment_bc and array.scratchpad_depth, "
    "and these serve another choice": {
        "bank": "counts draining element empties emptying limit take whole",
        "pe_row": "awaits_pes is_changing must_ask yields intake__first_col injection__col injection__value "
        "control__closed control__closes control__has_closed control__is_open control__whole "
        "drain__counts drain__empties drain__from_banks "
        "path__changed path__has_key path__keys path__last_key path__leaving path__on_path path__spill",
    },
    "These serve the pointers in the cache, which cache.pointer_lanes may leave out": {
        "b_pointers": "awaited to_gather",
        "cache": "data__era_ends data__words tags__evicts tags__missed tags__wanted tags__way",
    },
    "The accumulator for sums of one cycle has the ports of that for two": {
        "direct_accumulator": "element passes shifts stalls",
    },
    "Where there is only one place or bank, there is nothing to choose": {
        "gather": "first",
        "gather_width1": "first",
        "rotator*": "steps",
    },
    "With fewer PE rows than dram.write_ports, some ports stay idle": {"writeback": "c_write__rdy"},
    "Registers are whole words, and open to every kind of access": {
        "axi_lite_slave": "araddr arprot awaddr awprot",
    },
    "A master uses one ID, and bit 1 of a response tells an error": {
        "axi_reader*": "rid rresp",
        "axi_writer*": "bid bresp",
    },
    "A job lies within 4 GiB, which the highest bits of a long line's number would pass": {
        "axi_reader*": "request__msg",
        "axi_writer*": "request__msg",
    },
    "Every master has all five channels, even if it only reads or only writes": {
        "axi": "m*_axi_awready m*_axi_wready m*_axi_bid m*_axi_bresp m*_axi_bvalid "
        "m*_axi_arready m*_axi_rid m*_axi_rdata m*_axi_rresp m*_axi_rlast m*_axi_rvalid",
    },
    "The registers take these flags together, as STATUS": {
        "axi": "control__aborted control__bad_job control__c_full control__done control__read_error "
        "control__write_error",
    },
}
_OPENING = "// Waivers for `verilator -Wall`. Other tools skip them.\n`ifdef VERILATOR\n`verilator_config\n"
_CLOSING = "\n`verilog\n`endif\n"


def waiver_file(modules: Mapping[str, str]) -> str:
    """The waivers that concern these files, by path, as a source that any tool can read."""
    words = {PurePath(path).stem: set(re.findall(r"\w+", text)) for path, text in modules.items()}
    suffix = PurePath(next(iter(modules))).suffix

    def occurs(module: str, signal: str) -> bool:
        files = (words[name] for name in words if fnmatchcase(name, f"segfold_{module}"))
        return any(fnmatchcase(word, signal) for file in files for word in file)

    parts = [_OPENING]
    for reason, signals_of in _UNUSED.items():
        waivers = [
            f"""lint_off -rule UNUSEDSIGNAL -file "*rtl/segfold_{module}{suffix}" -match "*: '{signal}'*"\n"""
            for module, signals in signals_of.items()
            for signal in signals.split()
            if occurs(module, signal)
        ]
        if waivers:
            parts += ["\n", *(f"// {line}\n" for line in textwrap.wrap(f"{reason}.", 105)), *waivers]
    return "".join([*parts, _CLOSING])
