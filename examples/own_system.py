"""The accelerator inside a PyMTL3 system of your own: our RTL and DRAM, with PyMTL3's source and queues.

python own_system.py             # the RTL runs in Python
python own_system.py --verilog   # PyMTL3's own passes translate it, and import it through Verilator
"""

import sys

import scipy.sparse
from pymtl3 import Component, DefaultPassGroup, connect
from pymtl3.passes.backends.verilog import VerilogTranslationImportPass
from pymtl3.stdlib.stream import SourceRTL
from pymtl3.stdlib.stream.queues import NormalQueueRTL

import segfold
from segfold.cl import DramCL
from segfold.host import build_job, read_c
from segfold.matrices import prepare
from segfold.rtl import Messages, TopRTL


class System(Component):
    def construct(s, config, image):
        job = Messages(config).Job
        s.host = SourceRTL(job, [job(*image.job)])
        s.accelerator = TopRTL(config)
        s.dram = DramCL(config, image.memory)

        connect(s.host.send, s.accelerator.start)
        for name in ("a_response", "pointer_response", "b_response"):
            connect(getattr(s.dram, name), getattr(s.accelerator, name))

        # Requests cross a queue. Without it, PyMTL3 would see a loop between imported Verilog and CL.
        senders, receivers = (
            [part.a_request, part.pointer_request, part.b_request, *part.c_write]
            for part in (s.accelerator, s.dram)
        )
        s.queues = [NormalQueueRTL(port.msg.get_type(), 2) for port in senders]
        for sender, queue, receiver in zip(senders, s.queues, receivers, strict=True):
            connect(sender, queue.recv)
            connect(queue.send, receiver)

    def done(s):
        return s.accelerator.done and not any(queue.send.val for queue in s.queues) and s.dram.idle()


config = segfold.load_config(
    {
        "array": {"rows": 2, "cols": 2, "scratchpad_depth": 16, "scratchpad_banks": 1},
        "multicast": {"width": 1},
        "controller": {"window": 4},
        "cache": {"size": 1024, "ways": 2, "line": 64, "banks": 1, "pointer_size": 1024},
    }
)
a = scipy.sparse.random_array((8, 8), density=0.3, rng=1, dtype="float32")
image = build_job(prepare(a, a, dtype=config.dtype), config)

system = System(config, image)
system.elaborate()
if "--verilog" in sys.argv:
    segfold.prepare_import(system.accelerator)
    system = VerilogTranslationImportPass()(system)
system.apply(DefaultPassGroup())
system.sim_reset()
while not system.done():
    system.sim_tick()

c = read_c(image, config)
print(f"{system.sim_cycle_count()} cycles, {c.nnz} entries of C, largest error {abs(c - a @ a).max():.1e}")
