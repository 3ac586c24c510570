// Multiplies seeded matrices on the Verilated segfold_axi through the C driver, then provokes the driver's
// errors. Prints PASS, or FAIL and exits with 1. `multiply` is the example to copy.
#include <cinttypes>
#include <cmath>
#include <cstdio>
#include <iterator>

#include "axi_system.h"
#include "dealing.h"
#include "values.h"

namespace {

// Above 4 GiB and not aligned, as a region may be.
constexpr uint64_t BUS_ADDRESS = 0x1234'8000'0008;
constexpr size_t MEMORY_BYTES = 1 << 20;

void require(bool holds, const std::string &what) {
    if (!holds) throw std::runtime_error(what);
}

void check(segfold_error error) { require(error == SEGFOLD_OK, segfold_error_text(error)); }

void expect(segfold_error wanted, segfold_error error) {
    const std::string text = segfold_error_text(wanted);
    require(error == wanted, "expected \"" + text + "\", but got \"" + segfold_error_text(error) + "\"");
    std::printf("refused: %s\n", text.c_str());
}

struct Matrix {
    uint32_t rows, cols, dtype;
    std::vector<uint32_t> pointers{0}, columns{};
    std::vector<OperandBits> bits{};
    std::vector<double> values{};

    segfold_matrix csr() const {
        const uint32_t entries = columns.size();
        return {rows, cols, entries, pointers.data(), columns.data(), bits.data(), dtype};
    }
};

struct Product {
    std::vector<uint32_t> pointers, columns;
    std::vector<Sum> values;
};

segfold_error multiply(segfold_device &device, const Matrix &a, const Matrix &b, Product &c, bool in_tiles) {
    const segfold_matrix a_csr = a.csr(), b_csr = b.csr();
    const auto run = in_tiles ? segfold_multiply_in_tiles : segfold_multiply;
    uint32_t entries;
    if (const segfold_error error = run(&device, &a_csr, &b_csr, &entries)) return error;
    c.pointers.resize(a.rows + 1);
    c.columns.resize(entries);
    c.values.resize(entries);
    const segfold_product arrays = {c.pointers.data(), c.columns.data(), c.values.data(), entries};
    return segfold_fetch(&device, &arrays);
}

// Compares C with a plain loop.
void check_product(const std::string &name, const Matrix &a, const Matrix &b, const Product &c) {
    for (uint32_t row = 0, at = 0; row < a.rows; row++) {
        std::map<uint32_t, double> sums, magnitudes;
        for (uint32_t i = a.pointers[row]; i < a.pointers[row + 1]; i++)
            for (uint32_t j = b.pointers[a.columns[i]]; j < b.pointers[a.columns[i] + 1]; j++) {
                sums[b.columns[j]] += a.values[i] * b.values[j];
                magnitudes[b.columns[j]] += std::fabs(a.values[i] * b.values[j]);
            }
        require(c.pointers[row] == at && c.pointers[row + 1] == at + sums.size(), name + ": C has wrong rows");
        for (const auto &sum : sums) {
            require(c.columns.at(at) == sum.first, name + ": C has wrong columns");
            const double bound = RELATIVE_ERROR * magnitudes[sum.first] + ABSOLUTE_ERROR;
            require(std::fabs(c.values[at++] - sum.second) <= bound, name + ": C has wrong values");
        }
    }
}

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
        Matrix m{rows, cols, device.dtype};
        for (uint32_t row = 0; row < rows; row++) {
            for (uint32_t col = 0; col < cols; col++) {
                if (random() % 100 >= percent) continue;
                const Operand &operand = OPERANDS[random() % std::size(OPERANDS)];
                m.columns.push_back(col);
                m.bits.push_back(operand.bits);
                m.values.push_back(operand.value);
            }
            m.pointers.push_back(m.columns.size());
        }
        return m;
    }

    segfold_error attempt(const Matrix &left, const Matrix &right) {
        Product c;
        return multiply(device, left, right, c, DEALS_IN_TILES);
    }

    segfold_error fetch(uint32_t capacity) {
        std::vector<uint32_t> pointers(a.rows + 1), columns(capacity), values(capacity);
        const segfold_product arrays = {pointers.data(), columns.data(), values.data(), capacity};
        return segfold_fetch(&device, &arrays);
    }

    void right_product(const std::string &name, const Matrix &left, const Matrix &right,
                       bool in_tiles = DEALS_IN_TILES) {
        Product c;
        check(multiply(device, left, right, c, in_tiles));
        check_product(name, left, right, c);
        require(segfold_counter(&device, SEGFOLD_REG_COUNT_WRITEBACK_ENTRIES) == c.columns.size(),
                name + ": the counter of entries is wrong");
        require(!system.interrupts(), name + ": the interrupt was not cleared");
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
        bench.late_jobs();
    } catch (const std::exception &failure) {
        std::printf("FAIL: %s\n", failure.what());
        return 1;
    }
    std::puts("PASS");
    return 0;
}
