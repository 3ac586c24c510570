// Seeded matrices, their product through the C driver, and its check. `multiply` is the example to copy.
#pragma once

#include <cmath>
#include <cstdio>
#include <iterator>
#include <map>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "../driver/segfold.h"
#include "values.h"

inline void require(bool holds, const std::string &what) {
    if (!holds) throw std::runtime_error(what);
}

inline void check(segfold_error error) { require(error == SEGFOLD_OK, segfold_error_text(error)); }

inline void expect(segfold_error wanted, segfold_error error) {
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

inline segfold_error multiply(segfold_device &device, const Matrix &a, const Matrix &b, Product &c,
                              decltype(segfold_multiply) run = segfold_multiply) {
    const segfold_matrix a_csr = a.csr(), b_csr = b.csr();
    uint32_t entries;
    if (const segfold_error error = run(&device, &a_csr, &b_csr, &entries)) return error;
    c.pointers.resize(a.rows + 1);
    c.columns.resize(entries);
    c.values.resize(entries);
    const segfold_product arrays = {c.pointers.data(), c.columns.data(), c.values.data(), entries};
    return segfold_fetch(&device, &arrays);
}

// Compares C with a plain loop.
inline void check_product(const std::string &name, const Matrix &a, const Matrix &b, const Product &c) {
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

inline Matrix seeded_matrix(std::mt19937 &random, uint32_t dtype, uint32_t rows, uint32_t cols, unsigned percent) {
    Matrix m{rows, cols, dtype};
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
