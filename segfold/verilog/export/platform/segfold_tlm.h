// The SegFold accelerator as a SystemC module with TLM-2.0 sockets. Inside is the Verilated RTL.
#pragma once

#include <functional>
#include <memory>

#include <systemc>
#include <tlm>
#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

// All of segfold_tlm that does not depend on the widths of its sockets.
class segfold_tlm_core : public sc_core::sc_module {
public:
    using transport = std::function<void(tlm::tlm_generic_payload &, sc_core::sc_time &)>;

    sc_core::sc_out<bool> irq{"irq"};

    segfold_tlm_core(sc_core::sc_module_name name, sc_core::sc_time period, transport to_memory);
    ~segfold_tlm_core() override;

    void access_register(tlm::tlm_generic_payload &payload, sc_core::sc_time &delay);

private:
    class model;
    std::unique_ptr<model> model_;
};

// A socket binds only to one of its own width. The widths change no timing.
template <unsigned REGISTER_BUS_BITS = 32, unsigned MEMORY_BUS_BITS = 32>
class segfold_tlm : public sc_core::sc_module {
public:
    // Takes aligned accesses of 4 bytes, at the offsets of ../driver/segfold_regs.h.
    tlm_utils::simple_target_socket<segfold_tlm, REGISTER_BUS_BITS> registers{"registers"};
    // Calls b_transport once for each AXI burst, with many in flight.
    tlm_utils::simple_initiator_socket<segfold_tlm, MEMORY_BUS_BITS> memory{"memory"};
    sc_core::sc_out<bool> irq{"irq"};

    explicit segfold_tlm(sc_core::sc_module_name name, sc_core::sc_time period = {1, sc_core::SC_NS})
        : sc_module(name),
          core("core", period, [this](auto &payload, auto &delay) { memory->b_transport(payload, delay); }) {
        registers.register_b_transport(this, &segfold_tlm::b_transport);
        core.irq(irq);
    }

private:
    void b_transport(tlm::tlm_generic_payload &payload, sc_core::sc_time &delay) {
        core.access_register(payload, delay);
    }

    segfold_tlm_core core;
};
