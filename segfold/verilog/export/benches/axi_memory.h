// A memory with AXI4 slave ports, which stall at random on every channel.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <deque>
#include <random>
#include <vector>

#include "axi_masters.h"
#include "axi_pins.h"

struct Memory {
    uint64_t base = 0;
    std::vector<uint8_t> bytes;
    // Faults for the tests. Any address outside `bytes` gives DECERR.
    bool fails_reads = false, fails_writes = false, is_frozen = false;
    std::mt19937 random{1};

    bool has(uint64_t address, uint64_t count) const {
        return address >= base && address - base + count <= bytes.size();
    }
    bool goes_on() { return !is_frozen && random() % 4 != 0; }
};

// Serves aligned INCR bursts, in order.
class MemoryPort {
public:
    MemoryPort(Memory &memory, AxiPins pins) : memory(memory), pins(pins) {}

    // Before a rising edge: note the handshakes that it completes.
    void sample() {
        if (pins.arvalid && pins.arready) reads.push_back({pins.araddr, pins.arlen + 1u, 1u << pins.arsize});
        if (pins.awvalid && pins.awready) writes.push_back({pins.awaddr, pins.awlen + 1u, 1u << pins.awsize});
        if (pins.wvalid && pins.wready) {
            beats.emplace_back();
            std::memcpy(beats.back().data.data(), pins.wdata, AXI_DATA_BYTES);
            std::memcpy(beats.back().strobes.data(), pins.wstrb, AXI_DATA_BYTES / 8);
        }
        r_waits = pins.rvalid && !pins.rready;
        b_waits = pins.bvalid && !pins.bready;
    }

    // After the edge: drive the next cycle.
    void drive() {
        pins.arready = memory.goes_on();
        pins.awready = memory.goes_on();
        pins.wready = memory.goes_on();
        if (!r_waits) pins.rvalid = !reads.empty() && memory.goes_on();
        if (!r_waits && pins.rvalid) read_beat();
        if (!b_waits) pins.bvalid = !writes.empty() && beats.size() >= writes[0].beats && memory.goes_on();
        if (!b_waits && pins.bvalid) write_burst();
    }

    void reset() {
        reads.clear();
        writes.clear();
        beats.clear();
        pins.rvalid = pins.bvalid = r_waits = b_waits = false;
    }

private:
    struct Burst {
        uint64_t address;
        unsigned beats, beat_bytes;
    };
    struct Beat {
        std::array<uint8_t, AXI_DATA_BYTES> data;
        std::array<uint8_t, AXI_DATA_BYTES / 8> strobes;
    };

    AxiResponse response(const Burst &burst, bool fails) const {
        if (!memory.has(burst.address, burst.beats * burst.beat_bytes)) return AXI_DECERR;
        return fails ? AXI_SLVERR : AXI_OKAY;
    }

    void read_beat() {
        Burst &burst = reads.front();
        auto *lanes = static_cast<uint8_t *>(pins.rdata);
        // The lanes that a narrow beat leaves out mean nothing.
        std::memset(lanes, 0xA5, AXI_DATA_BYTES);
        pins.rresp = response(burst, memory.fails_reads);
        if (pins.rresp == AXI_OKAY)
            std::memcpy(lanes + burst.address % AXI_DATA_BYTES, &memory.bytes[burst.address - memory.base],
                        burst.beat_bytes);
        burst.address += burst.beat_bytes;
        pins.rlast = --burst.beats == 0;
        if (pins.rlast) reads.pop_front();
    }

    // A write lands only with its response, so a DONE that came too early would give a wrong C.
    void write_burst() {
        const Burst burst = writes.front();
        writes.pop_front();
        pins.bresp = response(burst, memory.fails_writes);
        for (unsigned beat = 0; beat < burst.beats; beat++, beats.pop_front()) {
            const uint64_t address = burst.address + beat * burst.beat_bytes;
            const uint64_t lane_0 = address - address % AXI_DATA_BYTES;
            for (unsigned lane = 0; lane < AXI_DATA_BYTES; lane++)
                if (pins.bresp == AXI_OKAY && beats[0].strobes[lane / 8] >> lane % 8 & 1)
                    memory.bytes.at(lane_0 + lane - memory.base) = beats[0].data[lane];
        }
    }

    Memory &memory;
    AxiPins pins;
    std::deque<Burst> reads, writes;
    std::deque<Beat> beats;
    bool r_waits = false, b_waits = false;
};
