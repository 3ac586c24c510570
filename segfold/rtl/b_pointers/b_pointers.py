"""The pointer buffer: a tag pipeline and a data pipeline, with batches of lookups queued in between."""

from pymtl3 import Wire, concat, mk_bits, trunc, update, update_ff, zext

from segfold.arch import layout, sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.b_pointers.arbiter import PointerArbiter
from segfold.rtl.b_pointers.frames import PointerFrames
from segfold.rtl.b_pointers.gathers import PointerGathers
from segfold.rtl.b_pointers.geometry import PointerGeometry
from segfold.rtl.b_pointers.row import PointerRow
from segfold.rtl.b_pointers.tags import PointerTags
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue


class BPointersRTL(RtlComponent):
    """Answers each PE row's `a_element`s on its `b_row`, and sends misses to `pointer_request`.

    `pointer_job` empties it, and says where B is. `hits` and `misses` count the banks' lookups.
    Once the job has evicted a frame, misses go to `gather_request` instead, until the cache declines them.
    """

    name = "b_pointers"
    later_links = ("gather_request", "gather_response")

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        shape, rows, banks = PointerGeometry(config), config.array.rows, config.pointer_banks
        burst_shift = (config.cache.line // layout.BURST_BYTES).bit_length() - 1
        element_shift = config.line_elements.bit_length() - 1
        Bank, Burst = mk_bits(shape.bank_bits), mk_bits(shape.burst_bits)

        s.rows = [PointerRow(config) for _ in range(rows)]
        s.arbiter = PointerArbiter(config)
        s.tags = [PointerTags(config) for _ in range(banks)]
        # The burst that each bank checked last.
        s.burst = [Wire(Burst) for _ in range(banks)]
        s.next_miss = Picker(Burst, banks, 1)
        s.next_miss.choose_among(s.burst)
        s.requests = Queue(Messages(config).BurstRequest, QUEUE_DEPTH)
        s.waiting = SramQueue(shape.Batch, sizes.POINTER_BATCHES)
        s.data = PointerFrames(config)
        s.hit_count, s.miss_count = EventCount(banks), EventCount(banks)

        s.pointer_job.rdy //= 1
        s.data.from_dram //= s.pointer_response.msg
        s.requests.send //= s.pointer_request
        s.hit_count.total //= s.hits
        s.miss_count.total //= s.misses
        for r in range(rows):
            s.rows[r].element //= s.a_element[r]
            s.rows[r].b_row //= s.b_row[r]
            s.arbiter.burst[r] //= s.rows[r].burst
            s.data.answer[r] //= s.rows[r].answer
            s.rows[r].base //= s.data.base[r]
            s.rows[r].even //= s.data.even[r]
            s.rows[r].odd //= s.data.odd[r]
        for b in range(banks):
            s.tags[b].clear //= s.pointer_job.val
            s.tags[b].number //= s.arbiter.number[b]

        s.first_line, s.first_element = Wire(LINE_ADDRESS_BITS), Wire(ELEMENT_ADDRESS_BITS)
        s.data.first_element //= s.first_element

        @update_ff
        def up_job() -> None:
            if s.pointer_job.val:
                s.first_line <<= s.pointer_job.msg.b_pointers
                s.first_element <<= zext(s.pointer_job.msg.b_elements, ELEMENT_ADDRESS_BITS) << element_shift

        # The batch whose tags are being checked, and the misses of the one before that are still to be sent.
        s.checking, s.checks = Wire(), Wire()
        s.probe_rows, s.probe_banks = Wire(rows), Wire(banks)
        s.missed = Wire(banks)
        s.unsent, s.next_unsent = Wire(banks), Wire(banks)
        # Whether the job's pointers have outgrown the buffer, whether the cache has declined them since, and
        # whether the unsent misses go to the cache.
        s.outgrown, s.declined, s.gathers = Wire(), Wire(), Wire()
        s.evicting = Wire(banks)
        # The banks that have a miss for the cache or wait for it, and those that it serves in this cycle.
        s.to_gather, s.gathered = Wire(banks), Wire(banks)
        s.awaited, s.arriving = Wire(banks), Wire(banks)
        s.declining, s.has_cache = Wire(), Wire()
        s.join_cache(config)

        @update
        def up_ready() -> None:
            for r in range(rows):
                s.arbiter.ready[r] @= s.rows[r].ready

        @update
        def up_batch() -> None:
            for b in range(banks):
                s.missed[b] @= s.probe_banks[b] & s.tags[b].missed
                s.evicting[b] @= s.missed[b] & s.tags[b].is_taken
                s.waiting.recv.msg.frame[b] @= s.tags[b].frame
            for r in range(rows):
                s.waiting.recv.msg.lookup[r] @= s.rows[r].lookup
            s.waiting.recv.msg.gathers @= s.outgrown & ~s.declined
            s.waiting.recv.msg.rows @= s.probe_rows
            s.waiting.recv.msg.banks @= s.probe_banks
            s.waiting.recv.msg.missed @= s.missed

        @update
        def up_bursts() -> None:
            for b in range(banks):
                s.burst[b] @= concat(s.tags[b].checked, Bank(b))

        @update
        def up_next_miss() -> None:
            s.next_miss.mask @= s.unsent & ~(s.unsent - 1)
            s.to_gather @= s.unsent if s.gathers else 0

        @update
        def up_unsent() -> None:
            sent = s.next_miss.mask if s.requests.recv.rdy & ~s.gathers else s.gathered
            s.next_unsent @= s.unsent & ~sent

        @update
        def up_send() -> None:
            burst = trunc(zext(s.next_miss.picked[0], 32), LINE_ADDRESS_BITS)
            s.requests.recv.msg.burst @= (s.first_line << burst_shift) + burst
            s.requests.recv.val @= (s.unsent != 0) & ~s.gathers

        @update
        def up_check() -> None:
            s.checks @= s.checking & s.waiting.recv.rdy & (s.next_unsent == 0)
            picks = s.checks | ~s.checking
            s.waiting.recv.val @= s.checks
            s.hit_count.events @= s.probe_banks & ~s.missed if s.checks else 0
            s.miss_count.events @= s.missed if s.checks else 0
            s.arbiter.advance @= picks & (s.arbiter.ready != 0)
            for b in range(banks):
                s.tags[b].check @= s.checks & s.probe_banks[b]
                s.tags[b].read @= picks & s.arbiter.used[b]
            for r in range(rows):
                s.rows[r].picked @= picks & s.arbiter.served[r]

        # The oldest batch takes its fills from DRAM one a cycle, and then reads all its banks. From the cache
        # it takes one on each lane, and reads in the cycle of the last.
        s.filled, s.missing = Wire(banks), Wire(banks)

        @update
        def up_missing() -> None:
            s.missing @= s.waiting.send.msg.missed & ~s.filled if s.waiting.send.val else 0
            s.data.gathers @= s.has_cache & s.waiting.send.msg.gathers
            s.awaited @= s.missing if s.data.gathers else 0

        @update
        def up_access() -> None:
            reads = s.waiting.send.val & ((s.missing & ~s.arriving) == 0)
            fills = (s.missing != 0) & ~s.data.gathers & s.pointer_response.val
            s.waiting.send.rdy @= reads
            s.pointer_response.rdy @= fills
            s.data.write @= s.missing & ~(s.missing - 1) if fills else s.arriving
            s.data.read @= s.waiting.send.msg.banks & ~s.arriving if reads else 0
            for b in range(banks):
                s.data.frame[b] @= s.waiting.send.msg.frame[b]
            for r in range(rows):
                s.rows[r].arrives @= reads & s.waiting.send.msg.rows[r]
                s.rows[r].arriving @= s.waiting.send.msg.lookup[r]

        @update_ff
        def up_state() -> None:
            if s.arbiter.advance:
                s.probe_rows <<= s.arbiter.served
                s.probe_banks <<= s.arbiter.used
            if s.checks:
                s.gathers <<= s.waiting.recv.msg.gathers
            if s.reset | s.pointer_job.val:
                s.outgrown <<= 0
                s.declined <<= 0
            else:
                s.outgrown <<= s.has_cache & (s.outgrown | (s.checks & (s.evicting != 0)))
                s.declined <<= s.declined | s.declining
            if s.reset:
                s.checking <<= 0
                s.unsent <<= 0
                s.filled <<= 0
            else:
                s.checking <<= s.arbiter.advance | (s.checking & ~s.checks)
                s.unsent <<= s.missed if s.checks else s.next_unsent
                s.filled <<= 0 if s.waiting.send.rdy else s.filled | s.data.write

    def join_cache(s, config: Config) -> None:
        s.has_cache //= int(config.pointer_lanes > 0)
        if not config.pointer_lanes:
            s.gathered //= 0
            s.arriving //= 0
            s.declining //= 0
            s.data.from_cache[0] //= s.pointer_response.msg
            return
        s.cache = PointerGathers(config)
        s.cache.first_line //= s.first_line
        s.cache.request //= s.gather_request[0]
        s.cache.unsent //= s.to_gather
        s.cache.sent //= s.gathered
        s.cache.missing //= s.awaited
        s.cache.filled //= s.arriving
        s.cache.declining //= s.declining
        for b, burst in enumerate(s.burst):
            s.cache.burst[b] //= burst
        for lane, response in enumerate(s.gather_response):
            s.cache.response[lane] //= response
            s.data.from_cache[lane] //= s.cache.fill[lane]

    def line_trace(s) -> str:
        return f"P {int(s.waiting.level):>3} waiting"
