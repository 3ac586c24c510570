"""The pointer buffer: a tag pipeline and a data pipeline, with batches of lookups queued in between."""

from pymtl3 import Component, OutPort, Wire, mk_bits, trunc, update, update_ff, zext

from segfold import layout, sizes
from segfold.config.schema import Config
from segfold.counters import COUNTER_BITS
from segfold.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS
from segfold.messages import Messages
from segfold.ports import QUEUE_DEPTH, add_ports
from segfold.rtl.event_count import EventCount
from segfold.rtl.fields import field
from segfold.rtl.picker import Picker
from segfold.rtl.pointer_banks import PLACE_BITS, BankArbiter, PointerGeometry, PointerTags
from segfold.rtl.pointer_row import PointerRow
from segfold.rtl.queue import Queue
from segfold.rtl.sram import Sram
from segfold.rtl.sram_queue import SramQueue


class BPointersRTL(Component):
    """Answers each PE row's `a_element`s on its `b_row`, and sends misses to `pointer_request`.

    `pointer_job` empties it, and says where B is. `hits` and `misses` count the banks' lookups.
    """

    def construct(s, config: Config) -> None:
        add_ports(s, "b_pointers", config)
        s.hits = OutPort(COUNTER_BITS)
        s.misses = OutPort(COUNTER_BITS)

        shape, rows, banks = PointerGeometry(config), config.array.rows, config.pointer_banks
        burst_shift = (config.cache.line // layout.BURST_BYTES).bit_length() - 1
        element_shift = config.line_elements.bit_length() - 1
        pairs = BURST_WORDS // 2
        Address = mk_bits(LINE_ADDRESS_BITS)

        s.rows = [PointerRow(config) for _ in range(rows)]
        s.arbiter = BankArbiter(config)
        s.tags = [PointerTags(config) for _ in range(banks)]
        s.next_miss = Picker(Address, banks, 1)
        s.next_miss.choose_among([tags.burst for tags in s.tags])
        s.requests = Queue(Messages(config).BurstRequest, QUEUE_DEPTH)
        s.waiting = SramQueue(shape.Batch, sizes.POINTER_BATCHES)
        s.data = [Sram(BURST_WORDS * ELEMENT_ADDRESS_BITS, shape.bank_frames) for _ in range(banks)]
        s.hit_count, s.miss_count = EventCount(banks), EventCount(banks)

        s.pointer_job.rdy //= 1
        s.requests.recv.msg.burst //= s.next_miss.picked[0]
        s.requests.send //= s.pointer_request
        s.hit_count.total //= s.hits
        s.miss_count.total //= s.misses
        for r in range(rows):
            s.rows[r].element //= s.a_element[r]
            s.rows[r].b_row //= s.b_row[r]
            s.arbiter.burst[r] //= s.rows[r].burst
        # A frame holds addresses of elements: the start of B is added once, as the frame is filled.
        s.fill = Wire(BURST_WORDS * ELEMENT_ADDRESS_BITS)
        s.fill_word = [Wire(ELEMENT_ADDRESS_BITS) for _ in range(BURST_WORDS)]
        for place in range(BURST_WORDS):
            s.fill_word[place] //= field(s.fill, place, ELEMENT_ADDRESS_BITS)
        # Two neighbouring pointers are an even word and an odd one, which halves the crossbar.
        s.even = [[Wire(ELEMENT_ADDRESS_BITS) for _ in range(pairs)] for _ in range(banks)]
        s.odd = [[Wire(ELEMENT_ADDRESS_BITS) for _ in range(pairs)] for _ in range(banks)]
        for b in range(banks):
            s.tags[b].clear //= s.pointer_job.val
            s.tags[b].number //= s.arbiter.number[b]
            s.data[b].write_data //= s.fill
            for pair in range(pairs):
                s.even[b][pair] //= field(s.data[b].read_data, 2 * pair, ELEMENT_ADDRESS_BITS)
                s.odd[b][pair] //= field(s.data[b].read_data, 2 * pair + 1, ELEMENT_ADDRESS_BITS)

        s.first_burst, s.first_element = Wire(Address), Wire(ELEMENT_ADDRESS_BITS)

        @update_ff
        def up_job() -> None:
            if s.pointer_job.val:
                s.first_burst <<= s.pointer_job.msg.b_pointers << burst_shift
                s.first_element <<= zext(s.pointer_job.msg.b_elements, ELEMENT_ADDRESS_BITS) << element_shift

        @update
        def up_first_bursts() -> None:
            for b in range(banks):
                s.tags[b].first_burst @= s.first_burst + Address(b)

        # The batch whose tags are being checked, and those of its misses that are still to be sent.
        s.checking = Wire()
        s.probe_rows, s.probe_banks = Wire(rows), Wire(banks)
        s.missed = Wire(banks)
        s.unsent, s.next_unsent = Wire(banks), Wire(banks)

        @update
        def up_ready() -> None:
            for r in range(rows):
                s.arbiter.ready[r] @= s.rows[r].ready

        @update
        def up_batch() -> None:
            for b in range(banks):
                s.missed[b] @= s.probe_banks[b] & s.tags[b].missed
                s.waiting.recv.msg.frame[b] @= s.tags[b].frame
            for r in range(rows):
                s.waiting.recv.msg.lookup[r] @= s.rows[r].lookup
            s.waiting.recv.msg.rows @= s.probe_rows
            s.waiting.recv.msg.banks @= s.probe_banks
            s.waiting.recv.msg.missed @= s.missed
            s.waiting.recv.val @= s.checking

        @update
        def up_check() -> None:
            checks = s.checking & s.waiting.recv.rdy
            s.hit_count.events @= s.probe_banks & ~s.missed if checks else 0
            s.miss_count.events @= s.missed if checks else 0
            unsent = s.missed if checks else s.unsent
            s.requests.recv.val @= unsent != 0
            s.next_miss.mask @= unsent & ~(unsent - 1)
            s.next_unsent @= unsent & (unsent - 1) if s.requests.recv.rdy else unsent
            picks = (checks | ~s.checking) & (s.next_unsent == 0) & (s.arbiter.ready != 0)
            s.arbiter.advance @= picks
            for b in range(banks):
                s.tags[b].write @= checks & s.missed[b]
                s.tags[b].read @= picks & s.arbiter.used[b]
            for r in range(rows):
                s.rows[r].picked @= picks & s.arbiter.served[r]

        # The oldest batch takes its fills, one a cycle, and then reads all its banks.
        s.filled, s.filling = Wire(banks), Wire(banks)

        @update
        def up_fill() -> None:
            for place in range(BURST_WORDS):
                pointer = trunc(s.pointer_response.msg.words[place], ELEMENT_ADDRESS_BITS)
                s.fill_word[place] @= s.first_element + pointer

        @update
        def up_access() -> None:
            missing = s.waiting.send.msg.missed & ~s.filled
            reads = s.waiting.send.val & (missing == 0)
            fills = s.waiting.send.val & (missing != 0) & s.pointer_response.val
            s.waiting.send.rdy @= reads
            s.pointer_response.rdy @= fills
            s.filling @= missing & ~(missing - 1) if fills else 0
            for b in range(banks):
                s.data[b].write @= s.filling[b]
                s.data[b].read @= reads & s.waiting.send.msg.banks[b]
                s.data[b].write_address @= s.waiting.send.msg.frame[b]
                s.data[b].read_address @= s.waiting.send.msg.frame[b]
            for r in range(rows):
                s.rows[r].arrives @= reads & s.waiting.send.msg.rows[r]
                s.rows[r].arriving @= s.waiting.send.msg.lookup[r]

        @update
        def up_crossbar() -> None:
            for r in range(rows):
                pair = s.rows[r].answer.place[1:PLACE_BITS]
                next_pair = pair + zext(s.rows[r].answer.place[0], 2)
                s.rows[r].odd @= s.odd[s.rows[r].answer.bank][pair]
                s.rows[r].even @= s.even[s.rows[r].answer.bank][next_pair]

        @update_ff
        def up_state() -> None:
            if s.arbiter.advance:
                s.probe_rows <<= s.arbiter.served
                s.probe_banks <<= s.arbiter.used
            if s.reset:
                s.checking <<= 0
                s.unsent <<= 0
                s.filled <<= 0
            else:
                s.checking <<= s.arbiter.advance | (s.checking & ~s.waiting.recv.rdy)
                s.unsent <<= s.next_unsent
                s.filled <<= 0 if s.waiting.send.rdy else s.filled | s.filling

    def line_trace(s) -> str:
        return f"P {int(s.waiting.level):>3} waiting"
