"""Rewrite the README's tables of results from the manual's generated ones. Each measuring script does so."""

import click
from doc_blocks import read_block, read_row, read_table, write_block

from segfold.support.manual import markdown_table

README = "../README.md"
# The columns of the table of claims, for `default` and `original`.
PRESETS = ("Ours with default", "Ours")


def _speedups() -> list[list[str]]:
    spada, flexagon, published_spada, published_flexagon = (
        read_row("reproduction.md", "claims", "overall", f"Speedup over {baseline}")
        for baseline in (
            "our Spada",
            "our Flexagon",
            "the published Spada counts",
            "the published Flexagon counts",
        )
    )
    _, *matrices, geomeans = read_table("results.md", "cycles")
    speedup, cycles, tuned_speedup, tuned_cycles = (cell.strip("*") for cell in geomeans[1:] if cell)
    current = read_row("results.md", "timings", "`current`")[f"Speedup over Spada, all {len(matrices)}"]
    plain = read_row("results.md", "plain", "`plain`")["Speedup over Spada"]
    original = {name: cell.strip("*") for name, cell in read_row("results.md", "original", "geomean").items()}
    return [
        [
            "How much faster than Spada is SegFold, when both have the same memory?",
            *(f"**{spada[preset]}**" for preset in PRESETS),
            spada["Paper"],
        ],
        [
            "And than Flexagon, in its best mode for each matrix?",
            *(flexagon[preset] for preset in PRESETS),
            flexagon["Paper"],
        ],
        [
            "How much faster is our SegFold than the cycle counts that the authors published for those two?",
            *(f"{published_spada[key]} for Spada, {published_flexagon[key]} for Flexagon" for key in PRESETS),
            "the two figures above",
        ],
        [
            "How many cycles does our SegFold take for each cycle of the authors' SegFold?",
            f"{cycles}, or {tuned_cycles} after [preprocessing](docs/host.md#preprocessing-tuned)",
            original["cycles over published"],
            "1, by definition",
        ],
        [
            f"How much faster than Spada is it on [all {len(matrices)} of the paper's matrices that we have]"
            "(docs/results.md)?",
            f"{speedup}x; {tuned_speedup}x after preprocessing, and {plain}x if the host "
            "[chooses nothing](docs/host.md#the-hosts-choices). With "
            f"[slower, more recent DRAM timings](docs/hbm2.md#timings) for both, {current}x",
            f"{original['speedup over Spada']}x",
            "",
        ],
    ]


def _costs() -> list[list[str]]:
    chip, cache, total, logic, scratchpads, others, clock = (
        read_row("cost.md", "totals", name)
        for name in (
            "**Whole chip**, mm²",
            "SRAM of the cache, mm²",
            "All but the cache's SRAM, mm²",
            "Logic, mm²",
            "SRAM of the scratchpads, mm²",
            "SRAM of pointers and queues, mm²",
            "Fastest clock, MHz",
        )
    )
    paper_um2 = read_row("cost.md", "paper", "Total")["Paper's µm²"]
    original = {dtype: read_row("cost.md", "original", dtype) for dtype in ("int8", "fp32")}
    return [
        [
            "How large is the whole chip in a 7 nm library (ASAP7), "
            "with 8-bit values and 16-bit column indices?",
            f"**{chip['int8']} mm²**: {logic['int8']} of logic, and SRAM of {cache['int8']} for the cache, "
            f"{scratchpads['int8']} for partial sums and {others['int8']} for pointers and queues",
            f"{original['int8']['Whole chip, mm²']} mm²",
            "",
        ],
        [
            "And without the cache's SRAM, as the paper counts?",
            f"{total['int8']} mm²",
            original["int8"]["All but the cache's SRAM, mm²"] + " mm²",
            f"{int(paper_um2.replace(',', '')) / 1e6:.3f} mm²",
        ],
        [
            "How fast a clock does synthesis allow?",
            f"{clock['int8']} MHz in int8, {clock['fp32']} MHz in fp32",
            ", ".join(f"{row['Fastest clock, MHz']} MHz in {dtype}" for dtype, row in original.items()),
            "1 GHz",
        ],
    ]


def _simulator_speed() -> list[str]:
    cl, rtl, array, window = (
        read_row("results.md", "speed", f"`{level}`", "geomean")["Cycles/s"]
        for level in ("cl", "rtl", "array=rtl", "window=rtl")
    )
    return [
        "How many cycles does it [simulate](docs/results.md#simulator-speed) in a second?",
        f"{cl} at CL, and {rtl} in Verilated RTL. With only the array in RTL {array}, and with only the "
        f"window {window}",
        "",
        "",
    ]


def headline() -> str:
    header = ["Question", "`default`", "`original`", "The paper reports"]
    return markdown_table(header, [*_speedups(), *_costs(), _simulator_speed()])


def write_headline() -> None:
    write_block(README, "results", headline())
    write_block(README, "kinds", read_block("results.md", "kinds"))


if __name__ == "__main__":
    click.command(help=__doc__)(write_headline)()
