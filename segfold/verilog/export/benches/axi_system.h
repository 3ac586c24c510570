// A small system around the Verilated segfold_axi: a clock, a memory, and a CPU's way to the registers.
#pragma once

#include <functional>
#include <map>
#include <stdexcept>
#include <string>

#include "../driver/segfold.h"
#include "Vsegfold_axi.h"
#include "axi_memory.h"

class System {
public:
    Memory memory;
    // The CPU's view of the memory: a cache that holds all of it, and is not coherent.
    std::vector<uint8_t> cached;
    // Faults for the tests: registers that read wrong, and something that happens while the driver waits.
    std::map<uint32_t, uint32_t> misread;
    std::function<void()> meanwhile;
    // More: a write that so many reads overtake, a START that is lost, and a CPU that dawdles after it.
    unsigned writes_wait_for = 0;
    bool loses_start = false, is_slow = false;

    System(uint64_t bus_address, size_t bytes) : cached(bytes, 0xEE) {
        memory.base = bus_address;
        memory.bytes.assign(bytes, 0xDD);
#define CONNECT(master) ports.emplace_back(memory, AXI_PINS(top, master));
        FOR_EACH_AXI_MASTER(CONNECT)
#undef CONNECT
        reset();
    }
    ~System() { top.final(); }

    // All that the driver needs to know of a system.
    segfold_platform platform() {
        segfold_platform platform = {};
        platform.context = this;
        platform.read = [](void *self, uint32_t offset) { return of(self).read(offset); };
        platform.write = [](void *self, uint32_t offset, uint32_t value) { of(self).write(offset, value); };
        platform.flush = [](void *self, void *start, size_t bytes) {
            std::memcpy(of(self).behind_cache(start), start, bytes);
        };
        platform.invalidate = [](void *self, void *start, size_t bytes) {
            std::memcpy(start, of(self).behind_cache(start), bytes);
        };
        platform.wait = [](void *self) { of(self).wait_for_interrupt(); };
        platform.max_polls = 10000;
        platform.region = cached.data();
        platform.region_bus_address = memory.base;
        platform.region_bytes = cached.size();
        return platform;
    }

    void reset() {
        top.s_axil_awvalid = top.s_axil_wvalid = top.s_axil_arvalid = 0;
        top.s_axil_bready = top.s_axil_rready = 1;
        top.s_axil_awprot = top.s_axil_arprot = 0;
        top.s_axil_wstrb = 0xF;
#define CLEAR_IDS(master) top.master##_rid = top.master##_bid = 0;
        FOR_EACH_AXI_MASTER(CLEAR_IDS)
#undef CLEAR_IDS
        top.reset = 1;
        for (int cycle = 0; cycle < RESET_CYCLES; cycle++) {
            tick();
            for (MemoryPort &port : ports) port.reset();
        }
        top.reset = 0;
        tick();
    }

    void fill(uint8_t byte) {
        cached.assign(cached.size(), byte);
        memory.bytes.assign(cached.size(), byte);
    }

    uint32_t read(uint32_t offset) {
        deliver_writes();
        reads++;
        top.s_axil_araddr = offset;
        top.s_axil_arvalid = 1;
        const uint32_t value = await_response(offset);
        return misread.count(offset) ? misread[offset] : value;
    }

    void write(uint32_t offset, uint32_t value) {
        const bool starts = offset == SEGFOLD_REG_CONTROL && value == SEGFOLD_CONTROL_START;
        if (!(starts && loses_start)) posted.push_back({offset, value, reads});
        deliver_writes();
        for (int cycle = 0; starts && is_slow && cycle < SLOW_CYCLES && !top.irq; cycle++) tick();
    }

    void wait_for_interrupt() {
        for (int cycle = 0; cycle < WAIT_CYCLES && !top.irq; cycle++) tick();
        if (meanwhile) meanwhile();
    }

    bool interrupts() const { return top.irq; }

private:
    static constexpr int RESET_CYCLES = 3, WAIT_CYCLES = 32, REGISTER_CYCLES = 100, SLOW_CYCLES = 100000;

    struct Write {
        uint32_t offset, value;
        uint64_t reads_before;
    };

    // In their order.
    void deliver_writes() {
        for (; !posted.empty() && reads - posted[0].reads_before >= writes_wait_for; posted.pop_front()) {
            top.s_axil_awaddr = posted[0].offset;
            top.s_axil_wdata = posted[0].value;
            top.s_axil_awvalid = top.s_axil_wvalid = 1;
            await_response(posted[0].offset);
        }
    }

    static System &of(void *context) { return *static_cast<System *>(context); }

    uint8_t *behind_cache(void *start) {
        return &memory.bytes.at(static_cast<uint8_t *>(start) - cached.data());
    }

    void settle() {
        top.clk = 0;
        top.eval();
    }

    void rising_edge() {
        for (MemoryPort &port : ports) port.sample();
        top.clk = 1;
        top.eval();
        for (MemoryPort &port : ports) port.drive();
    }

    void tick() {
        settle();
        rising_edge();
    }

    // Holds each VALID until its READY, and returns the data of the response.
    uint32_t await_response(uint32_t offset) {
        for (int cycle = 0; cycle < REGISTER_CYCLES; cycle++) {
            settle();
            const bool aw = top.s_axil_awready, w = top.s_axil_wready, ar = top.s_axil_arready;
            const bool answered = top.s_axil_rvalid || top.s_axil_bvalid;
            const bool refused = top.s_axil_rvalid ? top.s_axil_rresp : top.s_axil_bresp;
            const uint32_t data = top.s_axil_rdata;
            rising_edge();
            if (aw) top.s_axil_awvalid = 0;
            if (w) top.s_axil_wvalid = 0;
            if (ar) top.s_axil_arvalid = 0;
            if (answered && refused) throw std::runtime_error("SLVERR at offset " + std::to_string(offset));
            if (answered) return data;
        }
        throw std::runtime_error("no response at offset " + std::to_string(offset));
    }

    VerilatedContext context;
    Vsegfold_axi top{&context};
    std::vector<MemoryPort> ports;
    std::deque<Write> posted;
    uint64_t reads = 0;
};
