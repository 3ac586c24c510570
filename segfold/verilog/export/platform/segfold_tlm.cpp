// See segfold_tlm.h. One thread clocks the RTL, and stops while there is nothing to do.
#define SC_INCLUDE_DYNAMIC_PROCESSES
#include "segfold_tlm.h"

#include <cstring>
#include <deque>
#include <optional>
#include <vector>

#include "../driver/segfold_regs.h"
#include "Vsegfold_axi.h"
#include "axi_masters.h"
#include "axi_pins.h"

using namespace sc_core;

namespace {

constexpr unsigned WORD_BYTES = 4, REGISTER_BYTES = 4096, RESET_CYCLES = 3;
// The clock stops once STATUS has shown no job this long after the last access. By then `irq` has settled.
constexpr unsigned CYCLES_BETWEEN_LOOKS = 32, CYCLES_BEFORE_SLEEP = 4;

// One AXI burst, and the transaction that it becomes.
struct Burst {
    Burst(tlm::tlm_command command, uint64_t address, unsigned beats, unsigned beat_bytes)
        : command(command), address(address), beat_bytes(beat_bytes), data(beats * beat_bytes) {}

    // Not at `due` itself, when it would depend on which thread runs first.
    bool is_back() const { return due && *due < sc_time_stamp(); }

    // Where the next beat lies on the bus, and in `data`.
    unsigned lane() const { return (address + moved) % AXI_DATA_BYTES; }
    uint8_t *next_beat() { return &data[moved]; }
    bool was_last_beat() { return (moved += beat_bytes) == data.size(); }

    tlm::tlm_command command;
    uint64_t address;
    unsigned beat_bytes, moved = 0;
    std::vector<uint8_t> data;
    AxiResponse response = AXI_OKAY;
    std::optional<sc_time> due;
};

// Each call of b_transport has a thread to itself, so a target may wait as well as return a delay.
class Callers {
public:
    explicit Callers(segfold_tlm_core::transport to_memory) : to_memory(std::move(to_memory)) {}

    void send(Burst &burst) {
        unsent.push_back(&burst);
        if (sleepers.empty()) {
            sc_spawn([this] { serve(); });
        } else {
            sleepers.back()->notify();
            sleepers.pop_back();
        }
    }

private:
    void serve() {
        sc_event wake;
        for (;;) {
            Burst &burst = *unsent.front();
            unsent.pop_front();
            call(burst);
            sleepers.push_back(&wake);
            wait(wake);
        }
    }

    void call(Burst &burst) {
        tlm::tlm_generic_payload payload;
        payload.set_command(burst.command);
        payload.set_address(burst.address);
        payload.set_data_ptr(burst.data.data());
        payload.set_data_length(burst.data.size());
        payload.set_streaming_width(burst.data.size());
        sc_time delay = SC_ZERO_TIME;
        to_memory(payload, delay);
        const bool is_unmapped = payload.get_response_status() == tlm::TLM_ADDRESS_ERROR_RESPONSE;
        burst.response = payload.is_response_ok() ? AXI_OKAY : is_unmapped ? AXI_DECERR : AXI_SLVERR;
        burst.due = sc_time_stamp() + delay;
    }

    segfold_tlm_core::transport to_memory;
    std::deque<Burst *> unsent;
    std::vector<sc_event *> sleepers;
};

// The slave that one AXI master sees. It answers in order, and moves a beat a cycle each way.
class MasterPort {
public:
    MasterPort(AxiPins pins, Callers &callers) : pins(pins), callers(callers) {
        pins.arready = pins.awready = 1;
        pins.wready = pins.rvalid = pins.bvalid = 0;
    }

    // Before a rising edge: note the handshakes that it completes.
    void sample() {
        if (pins.rvalid && pins.rready && reads.front().was_last_beat()) reads.pop_front();
        if (pins.bvalid && pins.bready) writes.pop_front(), filled--;
        if (pins.arvalid) {
            reads.emplace_back(tlm::TLM_READ_COMMAND, pins.araddr, pins.arlen + 1u, 1u << pins.arsize);
            callers.send(reads.back());
        }
        if (pins.awvalid) writes.emplace_back(tlm::TLM_WRITE_COMMAND, pins.awaddr, pins.awlen + 1u, 1u << pins.awsize);
        if (pins.wvalid && pins.wready) take_beat(writes[filled]);
    }

    // Before the inputs settle: drive this cycle.
    void drive() {
        pins.wready = filled < writes.size() || pins.awvalid;
        pins.bvalid = filled && writes.front().is_back();
        if (pins.bvalid) pins.bresp = writes.front().response;
        pins.rvalid = !reads.empty() && reads.front().is_back();
        if (pins.rvalid) show_beat(reads.front());
    }

private:
    // SegFold writes every byte of a burst, so the strobes say nothing new.
    void take_beat(Burst &burst) {
        std::memcpy(burst.next_beat(), static_cast<uint8_t *>(pins.wdata) + burst.lane(), burst.beat_bytes);
        if (!burst.was_last_beat()) return;
        callers.send(burst);
        filled++;
    }

    void show_beat(Burst &burst) {
        std::memcpy(static_cast<uint8_t *>(pins.rdata) + burst.lane(), burst.next_beat(), burst.beat_bytes);
        pins.rresp = burst.response;
        pins.rlast = burst.moved + burst.beat_bytes == burst.data.size();
    }

    AxiPins pins;
    Callers &callers;
    // A deque leaves its elements in place, and the callers point to them.
    std::deque<Burst> reads, writes;
    // The writes that have all their data.
    size_t filled = 0;
};

struct RegisterAccess {
    bool is_write;
    uint32_t offset, data;
    uint8_t strobes;
    bool is_refused = false, is_done = false;
};

tlm::tlm_response_status fault_of(const tlm::tlm_generic_payload &payload) {
    if (payload.get_address() >= REGISTER_BYTES || payload.get_address() % WORD_BYTES)
        return tlm::TLM_ADDRESS_ERROR_RESPONSE;
    if (payload.get_data_length() != WORD_BYTES || payload.get_streaming_width() < WORD_BYTES)
        return tlm::TLM_BURST_ERROR_RESPONSE;
    if (payload.get_byte_enable_ptr() && !payload.get_byte_enable_length()) return tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE;
    return tlm::TLM_OK_RESPONSE;
}

uint8_t strobes_of(const tlm::tlm_generic_payload &payload) {
    const unsigned char *enables = payload.get_byte_enable_ptr();
    uint8_t strobes = 0;
    for (unsigned byte = 0; byte < WORD_BYTES; byte++)
        if (!enables || enables[byte % payload.get_byte_enable_length()] == TLM_BYTE_ENABLED) strobes |= 1 << byte;
    return strobes;
}

}  // namespace

class segfold_tlm_core::model {
public:
    model(sc_out<bool> &irq, sc_time period, transport to_memory)
        : irq(irq), period(period), callers(std::move(to_memory)) {
#define CONNECT(master) \
    top.master##_rid = top.master##_bid = 0; \
    ports.emplace_back(AXI_PINS(top, master), callers);
        FOR_EACH_AXI_MASTER(CONNECT)
#undef CONNECT
        top.s_axil_awvalid = top.s_axil_wvalid = top.s_axil_arvalid = 0;
        top.s_axil_bready = top.s_axil_rready = 1;
        top.s_axil_awprot = top.s_axil_arprot = 0;
        top.reset = 1;
        for (unsigned cycle = 0; cycle < RESET_CYCLES; cycle++) {
            set_clock(0);
            set_clock(1);
        }
        top.reset = 0;
    }
    ~model() { top.final(); }

    void access(RegisterAccess &wanted) {
        accesses.push_back(&wanted);
        wakes.notify();
        while (!wanted.is_done) sc_core::wait(answered);
    }

    void run() {
        for (;;) {
            while (accesses.empty()) sc_core::wait(wakes);
            while (is_needed()) continue;
        }
    }

private:
    // Runs some cycles, and says whether more are needed. No pin shows a job, so it reads STATUS.
    bool is_needed() {
        for (unsigned cycle = 0; cycle < CYCLES_BETWEEN_LOOKS; cycle++) tick();
        if (!accesses.empty()) return true;
        RegisterAccess look{false, SEGFOLD_REG_STATUS, 0, 0};
        accesses.push_back(&look);
        const uint64_t with_look = finished + 1;
        while (!look.is_done) tick();
        for (unsigned cycle = 0; cycle < CYCLES_BEFORE_SLEEP; cycle++) tick();
        return look.data & SEGFOLD_STATUS_BUSY || finished != with_look || !accesses.empty();
    }

    void set_clock(bool level) {
        top.clk = level;
        top.eval();
    }

    void tick() {
        offer_access();
        for (MasterPort &port : ports) port.drive();
        set_clock(0);
        sc_core::wait(period);
        const bool aw = top.s_axil_awready, w = top.s_axil_wready, ar = top.s_axil_arready;
        if (top.s_axil_rvalid || top.s_axil_bvalid) finish_access();
        for (MasterPort &port : ports) port.sample();
        set_clock(1);
        if (aw) top.s_axil_awvalid = 0;
        if (w) top.s_axil_wvalid = 0;
        if (ar) top.s_axil_arvalid = 0;
        irq.write(top.irq);
    }

    void offer_access() {
        if (is_offered || accesses.empty()) return;
        const RegisterAccess &next = *accesses.front();
        top.s_axil_awaddr = top.s_axil_araddr = next.offset;
        top.s_axil_wdata = next.data;
        top.s_axil_wstrb = next.strobes;
        top.s_axil_awvalid = top.s_axil_wvalid = next.is_write;
        top.s_axil_arvalid = !next.is_write;
        is_offered = true;
    }

    void finish_access() {
        RegisterAccess &oldest = *accesses.front();
        accesses.pop_front();
        oldest.is_refused = (oldest.is_write ? top.s_axil_bresp : top.s_axil_rresp) != AXI_OKAY;
        oldest.data = top.s_axil_rdata;
        oldest.is_done = true;
        is_offered = false;
        finished++;
        // A delta cycle later, `irq` shows what the access did.
        answered.notify(SC_ZERO_TIME);
    }

    sc_out<bool> &irq;
    const sc_time period;
    VerilatedContext context;
    Vsegfold_axi top{&context};
    Callers callers;
    std::deque<MasterPort> ports;
    std::deque<RegisterAccess *> accesses;
    bool is_offered = false;
    uint64_t finished = 0;
    sc_event wakes, answered;
};

segfold_tlm_core::segfold_tlm_core(sc_module_name name, sc_time period, transport to_memory)
    : sc_module(name), model_(new model(irq, period, std::move(to_memory))) {
    if (period == SC_ZERO_TIME) SC_REPORT_ERROR(this->name(), "the clock's period must be above zero");
    sc_spawn_options options;
    // Verilator keeps wide values on the stack.
    options.set_stack_size(16 << 20);
    sc_spawn([this] { model_->run(); }, "clock", &options);
}

segfold_tlm_core::~segfold_tlm_core() = default;

void segfold_tlm_core::access_register(tlm::tlm_generic_payload &payload, sc_time &delay) {
    payload.set_response_status(fault_of(payload));
    if (!payload.is_response_ok() || !(payload.is_read() || payload.is_write())) return;
    wait(delay);
    delay = SC_ZERO_TIME;
    RegisterAccess access{payload.is_write(), uint32_t(payload.get_address()), 0, strobes_of(payload)};
    unsigned char *const bytes = payload.get_data_ptr();
    if (access.is_write) std::memcpy(&access.data, bytes, WORD_BYTES);
    model_->access(access);
    if (access.is_refused) {
        payload.set_response_status(access.is_write ? tlm::TLM_GENERIC_ERROR_RESPONSE : tlm::TLM_ADDRESS_ERROR_RESPONSE);
    } else if (!access.is_write) {
        for (unsigned byte = 0; byte < WORD_BYTES; byte++)
            if (access.strobes >> byte & 1) bytes[byte] = access.data >> 8 * byte;
    }
}
