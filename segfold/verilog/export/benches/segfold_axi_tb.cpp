// Multiplies seeded matrices on the Verilated segfold_axi through the C driver, then provokes the driver's
// errors. Prints PASS, or FAIL and exits with 1.
#include <algorithm>
#include <cinttypes>

#include "axi_system.h"
#include "dealing.h"
#include "products.h"

namespace {

// Above 4 GiB and not aligned, as a region may be.
constexpr uint64_t BUS_ADDRESS = 0x1234'8000'0008;
constexpr size_t MEMORY_BYTES = 1 << 20;
// A job on memory that holds no matrices may never end.
constexpr int FEW_POLLS = 50;

auto dealing(bool in_tiles) { return in_tiles ? segfold_multiply_in_tiles : segfold_multiply; }

class Bench {
public:
    Bench() {
        open(system.platform());
        a = random_matrix(16, 20, 20);
        b = random_matrix(20, 28, 20);
    }

    void products() {
        right_product("sparse", a, b);
        right_product("dense", random_matrix(7, 6, 100), random_matrix(6, 9, 100));
        right_product("long rows of C", random_matrix(3, 6, 70), random_matrix(6, 120, 20));
        right_product("mostly empty", random_matrix(90, 70, 1), random_matrix(70, 50, 2));
        right_product("no entries", random_matrix(3, 4, 0), random_matrix(4, 2, 0));
        right_product("no rows", random_matrix(0, 4, 0), random_matrix(4, 2, 100));
        Matrix jumbled = random_matrix(30, 20, 50);
        jumbled.rows = 4;
        jumbled.pointers = {0, 2, 3, jumbled.csr().entries - 1, jumbled.csr().entries};
        right_product("a long row of A, unsorted and with repeats", jumbled, random_matrix(20, 12, 10));
    }

    void dealings() {
        const Matrix left = random_matrix(24, 12, 60), right = random_matrix(12, 3, 70);
        right_product("dealt as exported", left, right);
        for (const bool in_tiles : {true, false, true})
            right_product(in_tiles ? "in tiles" : "dealt freely", left, right, in_tiles);
    }

    void bad_platforms() {
        segfold_platform platform = system.platform();
        platform.region_bus_address = 0xFFFF'F000;
        expect(SEGFOLD_BAD_REGION, segfold_open(&device, &platform));
        expect(SEGFOLD_BAD_ARGUMENT, attempt(a, b));
        platform = system.platform();
        system.misread = {{SEGFOLD_REG_IDENTITY, 0}};
        expect(SEGFOLD_NO_DEVICE, segfold_open(&device, &platform));
        system.misread = {{SEGFOLD_REG_MAP_VERSION, SEGFOLD_MAP_VERSION + 1}};
        expect(SEGFOLD_WRONG_VERSION, segfold_open(&device, &platform));
        system.misread = {{SEGFOLD_REG_ARRAY_COLUMN_BITS, 4}};
        open(platform);
        expect(SEGFOLD_TOO_WIDE, attempt(a, b));
        system.misread.clear();
        open(platform);
    }

    void bad_matrices() {
        const Matrix good = random_matrix(3, 3, 100);
        const auto with = [&](void (*spoil)(Matrix &)) {
            Matrix bad = good;
            spoil(bad);
            return bad;
        };
        expect(SEGFOLD_BAD_SHAPES, attempt(good, b));
        expect(SEGFOLD_WRONG_DTYPE, attempt(with([](Matrix &m) { m.dtype ^= 1; }), good));
        expect(SEGFOLD_BAD_POINTERS, attempt(with([](Matrix &m) { m.pointers[0] = 1; }), good));
        expect(SEGFOLD_BAD_POINTERS, attempt(with([](Matrix &m) { m.pointers[1] = 1000; }), good));
        expect(SEGFOLD_BAD_POINTERS, attempt(good, with([](Matrix &m) { m.pointers[3]++; })));
        expect(SEGFOLD_BAD_COLUMN, attempt(with([](Matrix &m) { m.columns[4] = 3; }), good));
        expect(SEGFOLD_UNSORTED_B, attempt(good, with([](Matrix &m) { m.columns[4] = 0; })));
        expect(SEGFOLD_NO_RESULT, fetch(0));
    }

    void too_little_room() {
        const segfold_matrix a_csr = a.csr(), b_csr = b.csr();
        uint64_t enough;
        check(segfold_region_bytes(&device, &a_csr, &b_csr, &enough));
        open_with(2 * device.line_bytes);
        expect(SEGFOLD_REGION_TOO_SMALL, attempt(a, b));
        open_with(8 * (a_csr.entries + b_csr.entries) + 8 * device.line_bytes + SEGFOLD_C_PAGE_BYTES / 2);
        expect(SEGFOLD_C_FULL, attempt(a, b));
        open_with(enough);
        right_product("in the region that the driver asks for", a, b);
        expect(SEGFOLD_OUTPUT_TOO_SMALL, fetch(device.result.entries - 1));
        check(fetch(device.result.entries));
        open(system.platform());

        // A column times a row, whose C has 8 GiB.
        const uint32_t width = device.column_bits < 15 ? 1 << device.column_bits : 1 << 15;
        const Matrix column = random_matrix((1 << 30) / width, 1, 100), row = random_matrix(1, width, 100);
        const segfold_matrix column_csr = column.csr(), row_csr = row.csr();
        expect(SEGFOLD_TOO_LARGE, segfold_region_bytes(&device, &column_csr, &row_csr, &enough));
    }

    void bad_results() {
        check(attempt(a, b));
        // A piece's row, start and length, and then the column of its first entry.
        uint8_t *const triple = device.memory + device.result.table_offset;
        uint32_t start;
        std::memcpy(&start, triple + 4, sizeof start);
        uint8_t *const entry = device.memory + device.result.offset + 8 * start;
        for (uint8_t *word : {triple, triple + 4, triple + 8, entry}) {
            word[3] ^= 0x80;
            expect(SEGFOLD_BAD_RESULT, fetch(device.result.entries));
            word[3] ^= 0x80;
        }
        check(fetch(device.result.entries));
        system.misread = {{SEGFOLD_REG_TABLE_BYTES, 1u << 31}};
        expect(SEGFOLD_BAD_RESULT, attempt(a, b));
        system.misread.clear();
    }

    void failed_jobs() {
        system.memory.fails_reads = true;
        expect(SEGFOLD_READ_ERROR, attempt(a, b));
        system.memory.fails_reads = false;
        right_product("after a read error", a, b);

        system.memory.fails_writes = true;
        expect(SEGFOLD_WRITE_ERROR, attempt(a, b));
        system.memory.fails_writes = false;
        right_product("after a write error", a, b);

        device.bus_address += 4;
        expect(SEGFOLD_BAD_JOB, attempt(a, b));
        device.bus_address -= 4;

        system.meanwhile = [&] { system.write(SEGFOLD_REG_CONTROL, SEGFOLD_CONTROL_ABORT); };
        expect(SEGFOLD_ABORTED, attempt(a, b));
        system.meanwhile = [&] { system.reset(); };
        expect(SEGFOLD_WAS_RESET, attempt(a, b));
        system.meanwhile = nullptr;
        open(system.platform());
        right_product("after a reset", a, b);
    }

    // A write may wait in the interconnect while later reads pass it.
    void posted_writes() {
        const Matrix left = random_matrix(3, 4, 100), right = random_matrix(4, 3, 100);
        for (const unsigned reads : {1, 2, 3, 40, 41}) {
            system.writes_wait_for = reads;
            right_product("with writes that " + std::to_string(reads) + " reads overtake", left, right);
        }
        system.writes_wait_for = 0;
        system.misread = {{SEGFOLD_REG_IRQ_PENDING, 0}};
        system.is_slow = true;
        right_product("with a job that ends unseen", random_matrix(1, 1, 100), random_matrix(1, 1, 100));
        system.is_slow = false;
        system.misread.clear();

        // The registers and the region still hold all of the same job.
        check(attempt(left, right));
        system.loses_start = true;
        expect(SEGFOLD_BAD_RESULT, attempt(left, right));
        system.loses_start = false;
    }

    // Each time, the memory and the cache hold a job that differs only in its values.
    void wrong_platforms() {
        const Matrix left = random_matrix(3, 4, 100), right = random_matrix(4, 3, 100);
        Matrix other = left;
        std::rotate(other.bits.begin(), other.bits.begin() + 1, other.bits.end());
        std::rotate(other.values.begin(), other.values.begin() + 1, other.values.end());
        segfold_platform good = system.platform();
        good.region_bytes -= 4096;
        std::vector<segfold_platform> bad(4, good);
        bad[0].region_bus_address += 4096;
        bad[1].flush = bad[3].flush = nullptr;
        bad[2].invalidate = bad[3].invalidate = nullptr;
        for (const bool is_zeroed : {false, true}) {
            for (const segfold_platform &platform : bad) {
                open(good);
                check(attempt(left, right));
                if (is_zeroed) system.fill(0);
                open(platform);
                device.platform.max_polls = FEW_POLLS;
                require(attempt(other, right) != SEGFOLD_OK, "a wrong platform gave a C");
            }
        }
        // A hook that stops working is seen by the job itself.
        open(good);
        check(attempt(left, right));
        device.platform.invalidate = nullptr;
        expect(SEGFOLD_BAD_RESULT, attempt(other, right));
        open(good);
        check(attempt(left, right));
        device.platform.flush = nullptr;
        require(attempt(left, random_matrix(4, 2, 100)) != SEGFOLD_OK, "a job on stale operands gave a C");
        open(system.platform());
        right_product("on the right platform again", other, right);
    }

    void late_jobs() {
        constexpr int POLLS = 20;
        device.platform.max_polls = POLLS;
        system.memory.is_frozen = true;
        int polls = 0;
        system.meanwhile = [&] { system.memory.is_frozen = ++polls <= POLLS; };
        expect(SEGFOLD_TIMEOUT, attempt(a, b));
        system.meanwhile = nullptr;

        system.memory.is_frozen = true;
        expect(SEGFOLD_STUCK, attempt(a, b));
        expect(SEGFOLD_BUSY, attempt(a, b));
        system.memory.is_frozen = false;
        for (polls = 0; polls < POLLS && !system.interrupts(); polls++) system.wait_for_interrupt();
        require(system.interrupts(), "the aborted job gave no interrupt");
        open(system.platform());
        right_product("after a timeout", a, b);
    }

private:
    void open(const segfold_platform &platform) {
        check(segfold_open(&device, &platform));
        system.write(SEGFOLD_REG_IRQ_ENABLE, 1);
    }

    void open_with(size_t region_bytes) {
        segfold_platform platform = system.platform();
        platform.region_bytes = region_bytes;
        open(platform);
    }

    Matrix random_matrix(uint32_t rows, uint32_t cols, unsigned percent) {
        return seeded_matrix(random, device.dtype, rows, cols, percent);
    }

    segfold_error attempt(const Matrix &left, const Matrix &right) {
        Product c;
        return multiply(device, left, right, c, dealing(DEALS_IN_TILES));
    }

    segfold_error fetch(uint32_t capacity) {
        std::vector<uint32_t> pointers(a.rows + 1), columns(capacity), values(capacity);
        const segfold_product arrays = {pointers.data(), columns.data(), values.data(), capacity};
        return segfold_fetch(&device, &arrays);
    }

    void right_product(const std::string &name, const Matrix &left, const Matrix &right,
                       bool in_tiles = DEALS_IN_TILES) {
        Product c;
        check(multiply(device, left, right, c, dealing(in_tiles)));
        check_product(name, left, right, c);
        require(segfold_counter(&device, SEGFOLD_REG_COUNT_WRITEBACK_ENTRIES) == c.columns.size(),
                name + ": the counter of entries is wrong");
        require(system.writes_wait_for || !system.interrupts(), name + ": the interrupt was not cleared");
        std::printf("%s: %zu entries, %" PRIu64 " reruns, %" PRIu64 " multicasts, %" PRIu64 " cycles\n",
                    name.c_str(), c.columns.size(), segfold_counter(&device, SEGFOLD_REG_COUNT_ARRAY_RERUNS),
                    segfold_counter(&device, SEGFOLD_REG_COUNT_WINDOW_MULTICASTS),
                    segfold_counter(&device, SEGFOLD_REG_CYCLES));
    }

    System system{BUS_ADDRESS, MEMORY_BYTES};
    segfold_device device;
    std::mt19937 random{2};
    Matrix a{}, b{};
};

}  // namespace

int main() {
    try {
        Bench bench;
        bench.products();
        bench.dealings();
        bench.bad_platforms();
        bench.bad_matrices();
        bench.too_little_room();
        bench.bad_results();
        bench.failed_jobs();
        bench.posted_writes();
        bench.wrong_platforms();
        bench.late_jobs();
    } catch (const std::exception &failure) {
        std::printf("FAIL: %s\n", failure.what());
        return 1;
    }
    std::puts("PASS");
    return 0;
}
