"""`yosys_abc.py YOSYS... -c COMMANDS` stands in for `yosys-abc -c COMMANDS`, which YoWASP does not install.

ABC is linked into YoWASP's Yosys, whose `abc` pass runs a script. What ABC prints there is lost, so this
reads ABC's status file, and gives the verdict in the words that SymbiYosys listens for.
"""

import re
import subprocess
import sys
from pathlib import Path

# The pass needs a netlist to start with, and the same to take back.
GATE = ".model gate\n.inputs a b\n.outputs y\n.names a b y\n11 1\n.end\n"
SCRIPT = "write_blif kept.blif\n{}\nwrite_status status.txt\nread_blif kept.blif; strash; map\n"


def verdict(commands, status):
    outcome, last_safe_frame, *rest = status.split()
    if outcome == "snl_SAT":
        return f"Output {rest[1]} of miter design was asserted in frame {rest[2]}."
    if outcome == "snl_UNSAT":
        return "Property proved."
    bound = re.search(r"bmc3 .*-F (\d+)", commands)
    if bound and int(last_safe_frame) + 1 >= int(bound[1]):
        return f"No output asserted in {bound[1]} frames."
    return f"Undecided: {status}"


if __name__ == "__main__":
    *yosys, _, commands = sys.argv[1:]
    Path("gate.blif").write_text(GATE)
    Path("engine.abc").write_text(SCRIPT.format(commands))
    subprocess.run([*yosys, "-q", "-p", "read_blif gate.blif; simplemap; abc -script engine.abc"], check=True)
    print(verdict(commands, Path("status.txt").read_text()))
