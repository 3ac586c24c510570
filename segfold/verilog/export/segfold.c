/* See segfold.h. This is also valid C++, which is how Verilator's makefile compiles it. */
#include "segfold.h"

#include <string.h>

#define WORD_BYTES 4u
#define PAIR_BYTES 8u    /* a column and a value */
#define TRIPLE_BYTES 12u /* a piece's row, start and length */
#define WINDOW_BYTES ((uint64_t)1 << 32)
/* So many reads cannot all overtake one write. */
#define MOST_OVERTAKING_READS 1024u
/* In a word of C's buffer, this makes a row or a column that no matrix has. */
#define UNWRITTEN_BYTE 0xFF

/* Where a job's arrays start, the size of a buffer for C that cannot fill, and the multiplications.
 * A's pointers are at 0. */
typedef struct {
    uint64_t a_elements, b_pointers, b_elements, c_base, c_bytes;
    uint64_t products;
} job_layout;

/* A run of entries of one row of C. A length of 0 marks an unused place in the table. */
typedef struct {
    uint32_t row, start, length;
} c_piece;

static uint32_t read_register(const segfold_device *device, uint32_t offset)
{
    return device->platform.read(device->platform.context, offset);
}

static void write_register(const segfold_device *device, uint32_t offset, uint32_t value)
{
    device->platform.write(device->platform.context, offset, value);
}

/* Memory is little-endian, whatever the CPU is. */
static uint32_t load_word(const unsigned char *at)
{
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

static void store_word(unsigned char *at, uint32_t word)
{
    at[0] = (unsigned char)word;
    at[1] = (unsigned char)(word >> 8);
    at[2] = (unsigned char)(word >> 16);
    at[3] = (unsigned char)(word >> 24);
}

static uint64_t smaller(uint64_t x, uint64_t y)
{
    return x < y ? x : y;
}

/* ---- Opening ---- */

static segfold_error take_whole_lines(segfold_device *device)
{
    const segfold_platform *platform = &device->platform;
    const uint32_t line = device->line_bytes;
    const uint64_t start = platform->region_bus_address % WINDOW_BYTES;
    const uint64_t first = (start + line - 1) / line * line;
    uint64_t end;

    if (platform->region_bytes > WINDOW_BYTES - start) return SEGFOLD_BAD_REGION;
    /* The accelerator may not use the last line of its 4 GiB. */
    end = smaller((start + platform->region_bytes) / line * line, WINDOW_BYTES - line);
    if (end <= first) return SEGFOLD_BAD_REGION;
    device->memory = (unsigned char *)platform->region + (first - start);
    device->bus_address = platform->region_bus_address + (first - start);
    device->bytes = (uint32_t)(end - first);
    return SEGFOLD_OK;
}

segfold_error segfold_open(segfold_device *device, const segfold_platform *platform)
{
    if (!device) return SEGFOLD_BAD_ARGUMENT;
    device->memory = NULL;
    device->result.valid = device->is_proven = 0;
    if (!platform || !platform->read || !platform->write || !platform->region || !platform->max_polls)
        return SEGFOLD_BAD_ARGUMENT;
    device->platform = *platform;
    if (read_register(device, SEGFOLD_REG_IDENTITY) != SEGFOLD_IDENTITY) return SEGFOLD_NO_DEVICE;
    if (read_register(device, SEGFOLD_REG_MAP_VERSION) != SEGFOLD_MAP_VERSION) return SEGFOLD_WRONG_VERSION;
    device->dtype = read_register(device, SEGFOLD_REG_DTYPE);
    device->line_bytes = read_register(device, SEGFOLD_REG_CACHE_LINE);
    device->column_bits = read_register(device, SEGFOLD_REG_ARRAY_COLUMN_BITS);
    device->array_rows = read_register(device, SEGFOLD_REG_ARRAY_ROWS);
    device->array_cols = read_register(device, SEGFOLD_REG_ARRAY_COLS);
    device->write_ports = read_register(device, SEGFOLD_REG_DRAM_WRITE_PORTS);
    if (device->line_bytes < TRIPLE_BYTES || device->column_bits > 32 || !device->array_rows)
        return SEGFOLD_NO_DEVICE;
    return take_whole_lines(device);
}

/* ---- A and B. The hardware checks none of this, and bad data can hang it. ---- */

static segfold_error check_matrix(const segfold_device *device, const segfold_matrix *m, int must_rise)
{
    uint32_t row, i;

    if (!m || !m->pointers || (m->entries && (!m->columns || !m->values))) return SEGFOLD_BAD_ARGUMENT;
    if (m->dtype != device->dtype) return SEGFOLD_WRONG_DTYPE;
    if (m->cols > (uint64_t)1 << device->column_bits) return SEGFOLD_TOO_WIDE;
    if (m->pointers[0] != 0 || m->pointers[m->rows] != m->entries) return SEGFOLD_BAD_POINTERS;
    for (row = 0; row < m->rows; row++)
        if (m->pointers[row] > m->pointers[row + 1]) return SEGFOLD_BAD_POINTERS;
    for (row = 0; row < m->rows; row++) {
        for (i = m->pointers[row]; i < m->pointers[row + 1]; i++) {
            if (m->columns[i] >= m->cols) return SEGFOLD_BAD_COLUMN;
            if (must_rise && i > m->pointers[row] && m->columns[i] <= m->columns[i - 1])
                return SEGFOLD_UNSORTED_B;
        }
    }
    return SEGFOLD_OK;
}

/* A row of C has no more entries than products, nor than B has columns. */
static uint64_t most_entries(const segfold_matrix *a, const segfold_matrix *b, uint64_t *all_products)
{
    uint64_t entries = 0;
    uint32_t row, i;

    *all_products = 0;
    for (row = 0; row < a->rows; row++) {
        uint64_t products = 0;
        for (i = a->pointers[row]; i < a->pointers[row + 1]; i++)
            products += b->pointers[a->columns[i] + 1] - b->pointers[a->columns[i]];
        entries += smaller(products, b->cols);
        *all_products += products;
    }
    return smaller(entries, WINDOW_BYTES);
}

/* At most half of the pages' room is wasted, and at worst every entry is a piece. */
static uint64_t sure_c_bytes(const segfold_device *device, uint64_t entries)
{
    const uint64_t line = device->line_bytes;
    const uint64_t pages = 2 * entries * PAIR_BYTES / line;
    const uint64_t open_pages = device->array_rows * (SEGFOLD_C_PAGE_BYTES / line + 1);
    const uint64_t table = entries / (line / TRIPLE_BYTES) + device->write_ports;
    return (pages + open_pages + table) * line;
}

static uint64_t in_whole_lines(const segfold_device *device, uint64_t count, uint32_t bytes_each)
{
    return (count * bytes_each + device->line_bytes - 1) / device->line_bytes * device->line_bytes;
}

static segfold_error plan(const segfold_device *device, const segfold_matrix *a, const segfold_matrix *b,
                          job_layout *layout)
{
    segfold_error error;

    if (!device || !device->memory) return SEGFOLD_BAD_ARGUMENT;
    if ((error = check_matrix(device, a, 0)) != SEGFOLD_OK) return error;
    if ((error = check_matrix(device, b, 1)) != SEGFOLD_OK) return error;
    if (a->cols != b->rows) return SEGFOLD_BAD_SHAPES;
    layout->a_elements = in_whole_lines(device, (uint64_t)a->rows + 1, WORD_BYTES);
    layout->b_pointers = layout->a_elements + in_whole_lines(device, a->entries, PAIR_BYTES);
    layout->b_elements = layout->b_pointers + in_whole_lines(device, (uint64_t)b->rows + 1, WORD_BYTES);
    layout->c_base = layout->b_elements + in_whole_lines(device, b->entries, PAIR_BYTES);
    layout->c_bytes = sure_c_bytes(device, most_entries(a, b, &layout->products));
    return SEGFOLD_OK;
}

segfold_error segfold_region_bytes(const segfold_device *device, const segfold_matrix *a,
                                   const segfold_matrix *b, uint64_t *bytes)
{
    const uint64_t largest = smaller(WINDOW_BYTES, SIZE_MAX);
    job_layout layout;
    const segfold_error error = bytes ? plan(device, a, b, &layout) : SEGFOLD_BAD_ARGUMENT;

    if (error != SEGFOLD_OK) return error;
    /* A line may be lost at each end of a region. */
    *bytes = layout.c_base + layout.c_bytes + 2 * device->line_bytes;
    if (*bytes <= largest) return SEGFOLD_OK;
    *bytes = largest;
    return SEGFOLD_TOO_LARGE;
}

static uint32_t word_at(const void *words, uint32_t i)
{
    uint32_t word;
    memcpy(&word, (const unsigned char *)words + (size_t)i * WORD_BYTES, WORD_BYTES);
    return word;
}

static void set_word_at(void *words, uint32_t i, uint32_t word)
{
    memcpy((unsigned char *)words + (size_t)i * WORD_BYTES, &word, WORD_BYTES);
}

/* A value comes in the smallest of 1, 2 and 4 bytes that holds it. */
static uint32_t value_at(const segfold_matrix *m, uint32_t i)
{
    const uint32_t bits = SEGFOLD_VALUE_BITS(m->dtype);
    uint16_t half;

    if (bits > 16) return word_at(m->values, i);
    if (bits <= 8) return ((const unsigned char *)m->values)[i];
    memcpy(&half, (const unsigned char *)m->values + (size_t)i * sizeof half, sizeof half);
    return half;
}

static void place_matrix(const segfold_matrix *m, unsigned char *pointers, unsigned char *elements)
{
    uint32_t i;

    for (i = 0; i <= m->rows; i++, pointers += WORD_BYTES) store_word(pointers, m->pointers[i]);
    for (i = 0; i < m->entries; i++, elements += PAIR_BYTES) {
        store_word(elements, m->columns[i]);
        store_word(elements + WORD_BYTES, value_at(m, i));
    }
}

/* ---- The job ---- */

/* A row with a quarter of a PE row's share of A could end the job alone, if it were started late. */
static uint32_t long_row(const segfold_device *device, const segfold_matrix *a)
{
    const uint32_t share = a->entries / 4 / device->array_rows, least = 4 * device->array_cols;
    const uint32_t length = share > least ? share : least;
    uint32_t row, long_rows = 0;

    for (row = 0; row < a->rows; row++) long_rows += a->pointers[row + 1] - a->pointers[row] >= length;
    return long_rows && long_rows < a->rows ? length : 0;
}

/* A read may overtake the write of START, and find the DONE of the job before. So wait for a sign of this
 * job: BUSY, or an end since IRQ_PENDING was seen clear. If an interrupt handler took that sign, or START
 * was lost, none comes, and C tells which it was. */
static void give_start(const segfold_device *device)
{
    uint32_t reads = 0;

    write_register(device, SEGFOLD_REG_IRQ_PENDING, 1);
    while (read_register(device, SEGFOLD_REG_IRQ_PENDING) && ++reads < MOST_OVERTAKING_READS) continue;
    write_register(device, SEGFOLD_REG_CONTROL, SEGFOLD_CONTROL_START);
    for (reads = 0; reads < MOST_OVERTAKING_READS; reads += 2) {
        if (read_register(device, SEGFOLD_REG_STATUS) & SEGFOLD_STATUS_BUSY) return;
        if (read_register(device, SEGFOLD_REG_IRQ_PENDING)) return;
    }
}

static void start_job(const segfold_device *device, const segfold_matrix *a, const job_layout *layout)
{
    const uint32_t base = (uint32_t)device->bus_address;

    write_register(device, SEGFOLD_REG_ADDRESS_HIGH, (uint32_t)(device->bus_address >> 32));
    write_register(device, SEGFOLD_REG_A_POINTERS, base);
    write_register(device, SEGFOLD_REG_A_ELEMENTS, base + (uint32_t)layout->a_elements);
    write_register(device, SEGFOLD_REG_A_ROWS, a->rows);
    write_register(device, SEGFOLD_REG_LONG_ROW, long_row(device, a));
    write_register(device, SEGFOLD_REG_B_POINTERS, base + (uint32_t)layout->b_pointers);
    write_register(device, SEGFOLD_REG_B_ELEMENTS, base + (uint32_t)layout->b_elements);
    write_register(device, SEGFOLD_REG_B_ROWS, a->cols);
    write_register(device, SEGFOLD_REG_PANELS, 1);
    write_register(device, SEGFOLD_REG_C_BASE, base + (uint32_t)layout->c_base);
    write_register(device, SEGFOLD_REG_C_BYTES, (uint32_t)layout->c_bytes);
    give_start(device);
}

static uint32_t poll_status(const segfold_device *device)
{
    uint32_t status = read_register(device, SEGFOLD_REG_STATUS);
    uint64_t polls;

    for (polls = 0; (status & SEGFOLD_STATUS_BUSY) && polls < device->platform.max_polls; polls++) {
        if (device->platform.wait) device->platform.wait(device->platform.context);
        status = read_register(device, SEGFOLD_REG_STATUS);
    }
    return status;
}

static segfold_error finish_job(const segfold_device *device)
{
    uint32_t status = poll_status(device);
    const int is_late = (status & SEGFOLD_STATUS_BUSY) != 0;

    if (is_late) {
        write_register(device, SEGFOLD_REG_CONTROL, SEGFOLD_CONTROL_ABORT);
        status = poll_status(device);
    }
    if (status & SEGFOLD_STATUS_BUSY) return SEGFOLD_STUCK;
    write_register(device, SEGFOLD_REG_IRQ_PENDING, 1);
    if (!(status & SEGFOLD_STATUS_DONE)) return SEGFOLD_WAS_RESET;
    if (status & SEGFOLD_STATUS_BAD_JOB) return SEGFOLD_BAD_JOB;
    if (status & SEGFOLD_STATUS_READ_ERROR) return SEGFOLD_READ_ERROR;
    if (status & SEGFOLD_STATUS_WRITE_ERROR) return SEGFOLD_WRITE_ERROR;
    if (status & SEGFOLD_STATUS_ABORTED) return is_late ? SEGFOLD_TIMEOUT : SEGFOLD_ABORTED;
    return status & SEGFOLD_STATUS_C_FULL ? SEGFOLD_C_FULL : SEGFOLD_OK;
}

/* ---- C. Whatever the hardware wrote, nothing outside C's buffer and the caller's arrays is touched. ---- */

static uint32_t table_places(const segfold_device *device)
{
    return device->result.table_bytes / device->line_bytes * (device->line_bytes / TRIPLE_BYTES);
}

/* Returns 0 for a piece that lies outside C or its pages. */
static int read_piece(const segfold_device *device, uint32_t place, c_piece *piece)
{
    const uint32_t in_line = device->line_bytes / TRIPLE_BYTES;
    const unsigned char *triple = device->memory + device->result.table_offset
                                  + place / in_line * device->line_bytes + place % in_line * TRIPLE_BYTES;

    piece->row = load_word(triple);
    piece->start = load_word(triple + WORD_BYTES);
    piece->length = load_word(triple + 2 * WORD_BYTES);
    if (!piece->length) return 1;
    return piece->row < device->result.rows
           && (uint64_t)piece->start + piece->length <= device->result.page_bytes / PAIR_BYTES;
}

static void invalidate(const segfold_device *device, uint32_t offset, uint32_t bytes)
{
    if (device->platform.invalidate && bytes)
        device->platform.invalidate(device->platform.context, device->memory + offset, bytes);
}

static segfold_error find_result(segfold_device *device, const job_layout *layout)
{
    const uint32_t page_bytes = read_register(device, SEGFOLD_REG_PAGE_BYTES);
    const uint32_t table_bytes = read_register(device, SEGFOLD_REG_TABLE_BYTES);
    uint64_t entries = 0;
    uint32_t place;
    c_piece piece;

    if ((uint64_t)page_bytes + table_bytes > layout->c_bytes || table_bytes % device->line_bytes)
        return SEGFOLD_BAD_RESULT;
    device->result.offset = (uint32_t)layout->c_base;
    device->result.page_bytes = page_bytes;
    device->result.table_offset = (uint32_t)(layout->c_base + layout->c_bytes - table_bytes);
    device->result.table_bytes = table_bytes;
    invalidate(device, device->result.offset, page_bytes);
    invalidate(device, device->result.table_offset, table_bytes);
    for (place = 0; place < table_places(device); place++) {
        if (!read_piece(device, place, &piece)) return SEGFOLD_BAD_RESULT;
        entries += piece.length;
    }
    if (entries > page_bytes / PAIR_BYTES || !entries != !layout->products) return SEGFOLD_BAD_RESULT;
    /* The hardware must have multiplied these matrices, and the CPU must see all that it wrote. */
    if (read_register(device, SEGFOLD_REG_COUNT_ARRAY_MACS) != (uint32_t)layout->products
        || read_register(device, SEGFOLD_REG_COUNT_WRITEBACK_ENTRIES) != entries)
        return SEGFOLD_BAD_RESULT;
    device->result.entries = (uint32_t)entries;
    device->result.valid = 1;
    return SEGFOLD_OK;
}

static segfold_error run_job(segfold_device *device, const segfold_matrix *a, const segfold_matrix *b,
                             uint32_t dealing, const job_layout *layout)
{
    segfold_error error;

    device->result.valid = 0;
    place_matrix(a, device->memory, device->memory + layout->a_elements);
    place_matrix(b, device->memory + layout->b_pointers, device->memory + layout->b_elements);
    /* So that an earlier C cannot pass for this one. */
    memset(device->memory + layout->c_base, UNWRITTEN_BYTE, (size_t)layout->c_bytes);
    if (device->platform.flush)
        device->platform.flush(device->platform.context, device->memory,
                               (size_t)(layout->c_base + layout->c_bytes));
    /* It is 0 between jobs. Left alone, it need not exist, and older hardware runs too. */
    if (dealing) write_register(device, SEGFOLD_REG_DEALING, dealing);
    start_job(device, a, layout);
    if ((error = finish_job(device)) != SEGFOLD_OK) return error;

    device->result.rows = a->rows;
    device->result.cols = b->cols;
    return find_result(device, layout);
}

/* `plan`, with no more for C than the region has. */
static segfold_error fit(const segfold_device *device, const segfold_matrix *a, const segfold_matrix *b,
                         job_layout *layout)
{
    const segfold_error error = plan(device, a, b, layout);

    if (error != SEGFOLD_OK) return error;
    if (layout->c_base > device->bytes) return SEGFOLD_REGION_TOO_SMALL;
    layout->c_bytes = smaller(layout->c_bytes, device->bytes - layout->c_base);
    return SEGFOLD_OK;
}

/* Without a flush the accelerator may read an earlier job's values, which no check of C would notice. So
 * run two products of one entry that differ only in its column: memory that stands still fails one. */
static segfold_error prove_region(segfold_device *device)
{
    static const uint32_t pointers[] = {0, 1}, zero = 0;
    uint32_t column, c_pointers[2], c_column, c_value;
    const segfold_matrix a = {1, 1, 1, pointers, &zero, &zero, device->dtype};
    const segfold_matrix b = {1, 2, 1, pointers, &column, &zero, device->dtype};
    const segfold_product c = {c_pointers, &c_column, &c_value, 1};
    job_layout layout;

    for (column = 0; column < b.cols; column++) {
        segfold_error error = fit(device, &a, &b, &layout);
        if (error == SEGFOLD_OK) error = run_job(device, &a, &b, 0, &layout);
        if (error == SEGFOLD_OK && (segfold_fetch(device, &c) != SEGFOLD_OK || c_column != column))
            error = SEGFOLD_BAD_RESULT;
        device->result.valid = 0;
        if (error != SEGFOLD_OK) return error;
    }
    device->is_proven = 1;
    return SEGFOLD_OK;
}

static segfold_error run_product(segfold_device *device, const segfold_matrix *a, const segfold_matrix *b,
                                 uint32_t dealing, uint32_t *c_entries)
{
    job_layout layout;
    segfold_error error;

    if (!device) return SEGFOLD_BAD_ARGUMENT;
    device->result.valid = 0;
    if (!c_entries) return SEGFOLD_BAD_ARGUMENT;
    if ((error = fit(device, a, b, &layout)) != SEGFOLD_OK) return error;
    if (read_register(device, SEGFOLD_REG_STATUS) & SEGFOLD_STATUS_BUSY) return SEGFOLD_BUSY;
    /* An empty C needs no proof, and its region may have no room for one. */
    if (!device->is_proven && layout.products && (error = prove_region(device)) != SEGFOLD_OK) return error;
    error = run_job(device, a, b, dealing, &layout);
    if (error == SEGFOLD_OK) *c_entries = device->result.entries;
    if (error == SEGFOLD_BAD_RESULT) device->is_proven = 0;
    return error;
}

segfold_error segfold_multiply(segfold_device *device, const segfold_matrix *a, const segfold_matrix *b,
                               uint32_t *c_entries)
{
    return run_product(device, a, b, 0, c_entries);
}

segfold_error segfold_multiply_in_tiles(segfold_device *device, const segfold_matrix *a,
                                        const segfold_matrix *b, uint32_t *c_entries)
{
    return run_product(device, a, b, SEGFOLD_DEALING_TILES, c_entries);
}

static void swap_entries(const segfold_product *c, uint32_t i, uint32_t j)
{
    const uint32_t column = c->columns[i], value = word_at(c->values, i);

    c->columns[i] = c->columns[j];
    c->columns[j] = column;
    set_word_at(c->values, i, word_at(c->values, j));
    set_word_at(c->values, j, value);
}

static void sift_down(const segfold_product *c, uint32_t first, uint32_t parent, uint32_t length)
{
    const uint32_t *columns = c->columns + first;
    uint32_t child;

    for (; (child = 2 * parent + 1) < length; parent = child) {
        if (child + 1 < length && columns[child + 1] > columns[child]) child++;
        if (columns[parent] >= columns[child]) return;
        swap_entries(c, first + parent, first + child);
    }
}

/* Heapsort, which needs neither memory nor recursion. */
static void sort_row(const segfold_product *c, uint32_t first, uint32_t length)
{
    uint32_t i;

    for (i = length / 2; i > 0; i--) sift_down(c, first, i - 1, length);
    for (i = length; i > 1; i--) {
        swap_entries(c, first, first + i - 1);
        sift_down(c, first, 0, i - 1);
    }
}

/* Sets pointers[r + 1] to the start of row r. Copying the row's pieces then moves it to the row's end. */
static int find_row_starts(const segfold_device *device, uint32_t *pointers)
{
    uint32_t place, row, start = 0;
    c_piece piece;

    for (row = 0; row <= device->result.rows; row++) pointers[row] = 0;
    for (place = 0; place < table_places(device); place++) {
        if (!read_piece(device, place, &piece)) return 0;
        if (piece.length) pointers[piece.row + 1] += piece.length;
    }
    for (row = 0; row < device->result.rows; row++) {
        const uint32_t length = pointers[row + 1];
        if (length > device->result.entries - start) return 0;
        pointers[row + 1] = start;
        start += length;
    }
    return start == device->result.entries;
}

static int copy_pieces(const segfold_device *device, const segfold_product *c)
{
    const unsigned char *pages = device->memory + device->result.offset;
    uint32_t place, i;
    c_piece piece;

    for (place = 0; place < table_places(device); place++) {
        if (!read_piece(device, place, &piece)) return 0;
        for (i = 0; i < piece.length; i++) {
            const unsigned char *entry = pages + (piece.start + i) * PAIR_BYTES;
            const uint32_t to = c->pointers[piece.row + 1]++;
            if (to >= device->result.entries) return 0;
            c->columns[to] = load_word(entry);
            set_word_at(c->values, to, load_word(entry + WORD_BYTES));
        }
    }
    return 1;
}

segfold_error segfold_fetch(const segfold_device *device, const segfold_product *c)
{
    uint32_t row, i;

    if (!device || !c || !c->pointers || (c->capacity && (!c->columns || !c->values)))
        return SEGFOLD_BAD_ARGUMENT;
    if (!device->result.valid) return SEGFOLD_NO_RESULT;
    if (c->capacity < device->result.entries) return SEGFOLD_OUTPUT_TOO_SMALL;
    if (!find_row_starts(device, c->pointers) || !copy_pieces(device, c)) return SEGFOLD_BAD_RESULT;
    for (row = 0; row < device->result.rows; row++) {
        const uint32_t first = c->pointers[row], end = c->pointers[row + 1];
        if (end < first) return SEGFOLD_BAD_RESULT;
        sort_row(c, first, end - first);
        for (i = first; i < end; i++)
            if (c->columns[i] >= device->result.cols || (i > first && c->columns[i] == c->columns[i - 1]))
                return SEGFOLD_BAD_RESULT;
    }
    return SEGFOLD_OK;
}

uint64_t segfold_counter(const segfold_device *device, uint32_t offset)
{
    /* The lower word first: reading it keeps the upper. */
    const uint64_t lower = read_register(device, offset);
    return (uint64_t)read_register(device, offset + WORD_BYTES) << 32 | lower;
}

const char *segfold_error_text(segfold_error error)
{
    switch (error) {
    case SEGFOLD_OK: return "no error";
    case SEGFOLD_BAD_ARGUMENT: return "a pointer is NULL, max_polls is 0, or the device is not open";
    case SEGFOLD_NO_DEVICE: return "the registers are not those of a SegFold accelerator";
    case SEGFOLD_WRONG_VERSION: return "the hardware has another version of the registers than this driver";
    case SEGFOLD_BAD_REGION: return "the region crosses a multiple of 4 GiB, or has no whole line";
    case SEGFOLD_WRONG_DTYPE: return "the hardware was built for another type of value";
    case SEGFOLD_BAD_SHAPES: return "A's columns are not as many as B's rows";
    case SEGFOLD_TOO_WIDE: return "a matrix has more columns than the hardware's column_bits can number";
    case SEGFOLD_BAD_POINTERS: return "row pointers fall, or do not run from 0 to the number of entries";
    case SEGFOLD_BAD_COLUMN: return "an entry's column is outside its matrix";
    case SEGFOLD_UNSORTED_B: return "the columns of a row of B do not rise";
    case SEGFOLD_REGION_TOO_SMALL: return "A and B do not fit the region";
    case SEGFOLD_BUSY: return "an earlier job is still running";
    case SEGFOLD_C_FULL: return "C does not fit the rest of the region";
    case SEGFOLD_BAD_JOB: return "the hardware refused the job's registers";
    case SEGFOLD_READ_ERROR: return "the bus answered a read with an error";
    case SEGFOLD_WRITE_ERROR: return "the bus answered a write with an error";
    case SEGFOLD_ABORTED: return "other software aborted the job";
    case SEGFOLD_TIMEOUT: return "the job took more than max_polls, and was aborted";
    case SEGFOLD_STUCK: return "the aborted job still waits for the bus, and may yet write to the region";
    case SEGFOLD_WAS_RESET: return "the hardware was reset during the job";
    case SEGFOLD_NO_RESULT: return "there is no C to fetch: the latest multiplication failed or none ran";
    case SEGFOLD_BAD_RESULT: return "the region holds no valid C: check its bus address and the cache hooks";
    case SEGFOLD_OUTPUT_TOO_SMALL: return "C has more entries than the arrays' capacity";
    case SEGFOLD_TOO_LARGE: return "no region is large enough to be sure of holding A, B and C";
    }
    return "no such error";
}
