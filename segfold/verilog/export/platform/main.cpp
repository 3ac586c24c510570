// Multiplies seeded matrices on a small platform around segfold_tlm. Prints PASS, or FAIL and exits with 1.
#include "platform.h"
#include "segfold_tlm.h"

namespace {

constexpr uint64_t REGISTERS = 0x4000'0000, REGISTER_BYTES = 0x1000;
constexpr uint64_t MEMORY = 0x1'8000'0000, MEMORY_BYTES = 1 << 20;

class Platform : public sc_core::sc_module {
public:
    bool has_passed = false;

    explicit Platform(sc_core::sc_module_name name) : sc_module(name) {
        processor.socket.bind(router.initiators);
        accelerator.memory.bind(router.initiators);
        router.map(accelerator.registers, REGISTERS, REGISTER_BYTES);
        router.map(memory.socket, MEMORY, MEMORY_BYTES);
        accelerator.irq(irq);
        processor.irq(irq);
    }

private:
    void program() {
        try {
            const segfold_platform platform = processor.platform(MEMORY);
            check(segfold_open(&device, &platform));
            processor.word(tlm::TLM_WRITE_COMMAND, SEGFOLD_REG_IRQ_ENABLE, 1);
            a = random_matrix(24, 40, 20);
            b = random_matrix(40, 30, 20);
            products();
            error_responses();
            slower_memories();
            register_accesses();
            has_passed = true;
        } catch (const std::runtime_error &failure) {
            std::printf("FAIL: %s\n", failure.what());
            sc_core::sc_stop();
        }
    }

    void products() {
        right_product("sparse", a, b);
        right_product("dense", random_matrix(7, 6, 100), random_matrix(6, 9, 100));
        right_product("long rows of C", random_matrix(3, 6, 70), random_matrix(6, 120, 20));
        right_product("mostly empty", random_matrix(90, 70, 1), random_matrix(70, 50, 2));
        require(processor.interrupts >= 4, "a job gave no interrupt");
    }

    void error_responses() {
        Product c;
        for (const tlm::tlm_command command : {tlm::TLM_READ_COMMAND, tlm::TLM_WRITE_COMMAND}) {
            memory.failing = command;
            expect(command == tlm::TLM_READ_COMMAND ? SEGFOLD_READ_ERROR : SEGFOLD_WRITE_ERROR,
                   multiply(device, a, b, c));
            memory.failing = tlm::TLM_IGNORE_COMMAND;
            right_product("after an error response", a, b);
        }
    }

    void slower_memories() {
        const sc_time quick = right_product("with a latency of 20 ns", a, b);
        memory.latency *= 10;
        sc_time slow[2];
        for (const bool waits : {false, true}) {
            memory.waits = waits;
            memory.most_reads_in_flight = 0;
            slow[waits] = right_product(waits ? "with a memory that waits 200 ns" : "with a delay of 200 ns", a, b);
            std::printf("  up to %zu reads in flight\n", memory.most_reads_in_flight);
            // A's pointers, A, B's pointers, B and C depend on each other in turn.
            require(slow[waits] > quick + 2 * memory.latency, "a slower memory made the job no slower");
            require(memory.most_reads_in_flight > 1, "the reads did not overlap");
        }
        require(slow[0] == slow[1], "a delay that is returned counts otherwise than one that is waited");
    }

    void register_accesses() {
        const auto read = tlm::TLM_READ_COMMAND, write = tlm::TLM_WRITE_COMMAND;
        uint32_t words[2] = {0x11223344, 0};
        unsigned char odd_bytes[] = {TLM_BYTE_DISABLED, TLM_BYTE_ENABLED, TLM_BYTE_DISABLED, TLM_BYTE_ENABLED};
        processor.word(write, SEGFOLD_REG_A_ROWS, 0xAABBCCDD);
        processor.access(write, SEGFOLD_REG_A_ROWS, words, 4, odd_bytes);
        require(processor.word(read, SEGFOLD_REG_A_ROWS) == 0x11BB33DD, "the byte enables were not kept");
        require(processor.access(read, 0xFFC, words, 4) == tlm::TLM_ADDRESS_ERROR_RESPONSE
                    && processor.access(read, 2, words, 4) == tlm::TLM_ADDRESS_ERROR_RESPONSE
                    && processor.access(read, 0, words, 8) == tlm::TLM_BURST_ERROR_RESPONSE
                    && processor.access(write, SEGFOLD_REG_STATUS, words, 4) == tlm::TLM_GENERIC_ERROR_RESPONSE,
                "a bad access to the registers got the wrong response");
    }

    Matrix random_matrix(uint32_t rows, uint32_t cols, unsigned percent) {
        return seeded_matrix(random, device.dtype, rows, cols, percent);
    }

    // Returns the job's time.
    sc_time right_product(const std::string &name, const Matrix &left, const Matrix &right) {
        Product c;
        const sc_time start = sc_core::sc_time_stamp();
        check(multiply(device, left, right, c));
        check_product(name, left, right, c);
        const sc_time job = PERIOD * double(segfold_counter(&device, SEGFOLD_REG_CYCLES));
        require(job <= sc_core::sc_time_stamp() - start, name + ": the clock ran ahead of the platform's time");
        std::printf("%s: %zu entries in %s\n", name.c_str(), c.columns.size(), job.to_string().c_str());
        return job;
    }

    const sc_time PERIOD{1, sc_core::SC_NS};
    segfold_tlm<> accelerator{"accelerator", PERIOD};
    Memory memory{"memory", MEMORY_BYTES};
    Router router{"router"};
    Processor processor{"processor", REGISTERS, [this] { program(); }};
    sc_core::sc_signal<bool> irq{"irq"};

    segfold_device device;
    std::mt19937 random{3};
    Matrix a{}, b{};
};

}  // namespace

// The simulation ends by itself, since the accelerator's clock stops while it has no job.
int sc_main(int, char *[]) {
    Platform platform{"platform"};
    sc_core::sc_start();
    if (platform.has_passed) std::puts("PASS");
    return !platform.has_passed;
}
