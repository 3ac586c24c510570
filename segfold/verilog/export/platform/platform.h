// The parts of a small platform: a memory, a router, and a processor that runs the C driver.
#pragma once

#include <algorithm>
#include <cstring>
#include <functional>
#include <set>
#include <vector>

#include <systemc>
#include <tlm>
#include <tlm_utils/multi_passthrough_initiator_socket.h>
#include <tlm_utils/multi_passthrough_target_socket.h>
#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include "../testbench/products.h"

using sc_core::sc_time;
using Payload = tlm::tlm_generic_payload;

class Memory : public sc_core::sc_module {
public:
    tlm_utils::simple_target_socket<Memory> socket{"socket"};
    sc_time latency{20, sc_core::SC_NS};
    // It may spend the latency itself, or return it as a delay.
    bool waits = false;
    // Accesses with this command get an error response.
    tlm::tlm_command failing = tlm::TLM_IGNORE_COMMAND;
    size_t most_reads_in_flight = 0;

    Memory(sc_core::sc_module_name name, size_t size) : sc_module(name), bytes(size, 0xDD) {
        socket.register_b_transport(this, &Memory::b_transport);
        socket.register_get_direct_mem_ptr(this, &Memory::get_direct_mem_ptr);
    }

private:
    void b_transport(Payload &payload, sc_time &delay) {
        delay += latency;
        if (payload.is_read()) count_read(delay);
        if (waits) wait(delay), delay = sc_core::SC_ZERO_TIME;
        payload.set_response_status(serve(payload));
    }

    tlm::tlm_response_status serve(Payload &payload) {
        const size_t length = payload.get_data_length();
        if (payload.get_address() + length > bytes.size()) return tlm::TLM_ADDRESS_ERROR_RESPONSE;
        if (payload.get_byte_enable_ptr()) return tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE;
        if (payload.get_streaming_width() < length) return tlm::TLM_BURST_ERROR_RESPONSE;
        if (payload.get_command() == failing) return tlm::TLM_GENERIC_ERROR_RESPONSE;
        unsigned char *const cells = &bytes[payload.get_address()];
        if (payload.is_read()) std::memcpy(payload.get_data_ptr(), cells, length);
        if (payload.is_write()) std::memcpy(cells, payload.get_data_ptr(), length);
        return tlm::TLM_OK_RESPONSE;
    }

    void count_read(const sc_time &delay) {
        read_ends.erase(read_ends.begin(), read_ends.upper_bound(sc_core::sc_time_stamp()));
        read_ends.insert(sc_core::sc_time_stamp() + delay);
        most_reads_in_flight = std::max(most_reads_in_flight, read_ends.size());
    }

    bool get_direct_mem_ptr(Payload &, tlm::tlm_dmi &dmi) {
        dmi.set_dmi_ptr(bytes.data());
        dmi.set_start_address(0);
        dmi.set_end_address(bytes.size() - 1);
        dmi.allow_read_write();
        return true;
    }

    std::vector<unsigned char> bytes;
    std::multiset<sc_time> read_ends;
};

class Router : public sc_core::sc_module {
public:
    tlm_utils::multi_passthrough_target_socket<Router> initiators{"initiators"};

    explicit Router(sc_core::sc_module_name name) : sc_module(name) {
        initiators.register_b_transport(this, &Router::b_transport);
        initiators.register_get_direct_mem_ptr(this, &Router::get_direct_mem_ptr);
    }

    void map(tlm::tlm_target_socket<> &target, uint64_t base, uint64_t size) {
        targets.bind(target);
        ranges.push_back({base, size});
    }

private:
    struct Range {
        uint64_t base, size;
    };

    // The target's number, or -1. The address becomes an offset in it.
    int route(Payload &payload) const {
        for (size_t target = 0; target < ranges.size(); target++) {
            if (payload.get_address() - ranges[target].base >= ranges[target].size) continue;
            payload.set_address(payload.get_address() - ranges[target].base);
            return target;
        }
        return -1;
    }

    void b_transport(int, Payload &payload, sc_time &delay) {
        const int target = route(payload);
        if (target < 0) payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
        else targets[target]->b_transport(payload, delay);
    }

    bool get_direct_mem_ptr(int, Payload &payload, tlm::tlm_dmi &dmi) {
        const int target = route(payload);
        if (target < 0 || !targets[target]->get_direct_mem_ptr(payload, dmi)) return false;
        dmi.set_start_address(dmi.get_start_address() + ranges[target].base);
        dmi.set_end_address(dmi.get_end_address() + ranges[target].base);
        return true;
    }

    tlm_utils::multi_passthrough_initiator_socket<Router> targets{"targets"};
    std::vector<Range> ranges;
};

// Its thread runs `program` on the host, so the driver's own work takes no simulated time.
class Processor : public sc_core::sc_module {
public:
    tlm_utils::simple_initiator_socket<Processor> socket{"socket"};
    sc_core::sc_in<bool> irq{"irq"};
    unsigned interrupts = 0;

    SC_HAS_PROCESS(Processor);
    Processor(sc_core::sc_module_name name, uint64_t registers, std::function<void()> program)
        : sc_module(name), registers(registers), program(std::move(program)) {
        SC_THREAD(run);
    }

    // All that the driver needs to know of this platform. The region is the memory at that address.
    segfold_platform platform(uint64_t region) {
        Payload payload;
        tlm::tlm_dmi dmi;
        payload.set_address(region);
        payload.set_write();
        require(socket->get_direct_mem_ptr(payload, dmi), "the memory gives no direct pointer");
        segfold_platform platform = {};
        platform.context = this;
        platform.read = [](void *self, uint32_t offset) { return of(self).word(tlm::TLM_READ_COMMAND, offset); };
        platform.write = [](void *self, uint32_t offset, uint32_t value) {
            of(self).word(tlm::TLM_WRITE_COMMAND, offset, value);
        };
        platform.wait = [](void *self) { of(self).wait_for_interrupt(); };
        platform.max_polls = 1000;
        platform.region = dmi.get_dmi_ptr();
        platform.region_bus_address = dmi.get_start_address();
        platform.region_bytes = dmi.get_end_address() + 1 - dmi.get_start_address();
        return platform;
    }

    tlm::tlm_response_status access(tlm::tlm_command command, uint32_t offset, void *data, unsigned length,
                                    unsigned char *byte_enables = nullptr) {
        Payload payload;
        payload.set_command(command);
        payload.set_address(registers + offset);
        payload.set_data_ptr(static_cast<unsigned char *>(data));
        payload.set_data_length(length);
        payload.set_streaming_width(length);
        payload.set_byte_enable_ptr(byte_enables);
        payload.set_byte_enable_length(byte_enables ? length : 0);
        sc_time delay = sc_core::SC_ZERO_TIME;
        socket->b_transport(payload, delay);
        wait(delay);
        return payload.get_response_status();
    }

    uint32_t word(tlm::tlm_command command, uint32_t offset, uint32_t value = 0) {
        require(access(command, offset, &value, sizeof value) == tlm::TLM_OK_RESPONSE,
                "an error response at offset " + std::to_string(offset));
        return value;
    }

private:
    static Processor &of(void *context) { return *static_cast<Processor *>(context); }

    void run() { program(); }

    void wait_for_interrupt() {
        if (!irq.read()) wait(sc_time(10, sc_core::SC_US), irq.posedge_event());
        interrupts += irq.read();
    }

    const uint64_t registers;
    const std::function<void()> program;
};
