/* A driver for segfold_axi: C = A x B, for sparse matrices in CSR.
 *
 * It is plain C99, allocates nothing and needs no operating system. Use a device from one thread at a time.
 */
#ifndef SEGFOLD_H
#define SEGFOLD_H

#include <stddef.h>
#include <stdint.h>

#include "segfold_regs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* segfold_error_text says what each means. */
typedef enum {
    SEGFOLD_OK = 0,
    SEGFOLD_BAD_ARGUMENT,
    SEGFOLD_NO_DEVICE,
    SEGFOLD_WRONG_VERSION,
    SEGFOLD_BAD_REGION,
    SEGFOLD_WRONG_DTYPE,
    SEGFOLD_BAD_SHAPES,
    SEGFOLD_TOO_WIDE,
    SEGFOLD_BAD_POINTERS,
    SEGFOLD_BAD_COLUMN,
    SEGFOLD_UNSORTED_B,
    SEGFOLD_REGION_TOO_SMALL,
    SEGFOLD_BUSY,
    SEGFOLD_C_FULL,
    SEGFOLD_BAD_JOB,
    SEGFOLD_READ_ERROR,
    SEGFOLD_WRITE_ERROR,
    SEGFOLD_ABORTED,
    SEGFOLD_TIMEOUT,
    SEGFOLD_STUCK,
    SEGFOLD_WAS_RESET,
    SEGFOLD_NO_RESULT,
    SEGFOLD_BAD_RESULT,
    SEGFOLD_OUTPUT_TOO_SMALL,
    SEGFOLD_TOO_LARGE
} segfold_error;

/* How the driver reaches the hardware. Every function gets `context` first. */
typedef struct {
    void *context;
    /* A register, by its offset. They must not be reordered with the CPU's accesses to the region, nor a
     * write with another. A read may overtake a write. */
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t value);
    /* Write the CPU's cache back, and discard it. NULL if the region is coherent. */
    void (*flush)(void *context, void *start, size_t bytes);
    void (*invalidate)(void *context, void *start, size_t bytes);
    /* Called between two polls of a running job: sleep, or wait a while for the interrupt. May be NULL. */
    void (*wait)(void *context);
    /* A job is aborted after this many polls, and then has as many again to end. */
    uint64_t max_polls;
    /* Memory for the driver and the accelerator alone, in whole lines of the CPU's cache. On the bus it must
     * be contiguous, and not cross a multiple of 4 GiB. */
    void *region;
    uint64_t region_bus_address;
    size_t region_bytes;
} segfold_platform;

/* A or B. Row r has the entries from pointers[r] up to pointers[r + 1]. A row of B has rising columns. */
typedef struct {
    uint32_t rows, cols, entries;
    const uint32_t *pointers; /* rows + 1, from 0 to `entries` */
    const uint32_t *columns;
    const void *values;
    /* SEGFOLD_DTYPE_FP32 for values of float, _INT8 for int8_t, and _BF16 or _FP16 for their bits in uint16_t.
     * SEGFOLD_DTYPE_OWN(bits) is for the smallest of uint8_t, uint16_t and uint32_t that holds them. */
    uint32_t dtype;
} segfold_matrix;

/* The caller's arrays for C. Each row gets rising columns. A sum that comes to zero stays an entry. */
typedef struct {
    uint32_t *pointers; /* A's rows + 1 */
    uint32_t *columns;
    void *values;      /* float, or int32_t where sums are integers, as in int8 */
    uint32_t capacity; /* of `columns` and `values`, in entries */
} segfold_product;

/* segfold_open fills this. Only `platform.max_polls` may be changed afterwards. */
typedef struct {
    segfold_platform platform;
    /* What the hardware was built with. */
    uint32_t dtype, line_bytes, column_bits, array_rows, array_cols, write_ports;
    /* The whole lines of the region. Offsets count bytes from here. */
    unsigned char *memory;
    uint64_t bus_address;
    uint32_t bytes;
    /* The latest job's C, which stays in the region until the next job. */
    struct {
        int valid;
        uint32_t rows, cols, entries, offset, page_bytes, table_offset, table_bytes;
    } result;
    /* Whether the accelerator and the CPU have been seen to share the region. */
    int is_proven;
} segfold_device;

/* Finds the accelerator and learns how it was built. It touches no memory. */
segfold_error segfold_open(segfold_device *device, const segfold_platform *platform);

/* Checks A and B, and gives a size of region that is sure to do. A smaller one does if C is sparser.
 * If no region can be that large, it returns SEGFOLD_TOO_LARGE, and gives the largest. */
segfold_error segfold_region_bytes(const segfold_device *device, const segfold_matrix *a,
                                   const segfold_matrix *b, uint64_t *bytes);

/* Checks A and B, copies them to the region, runs the job, and says how many entries C has.
 * The first call after segfold_open runs two tiny jobs before it, which test the region and the hooks. */
segfold_error segfold_multiply(segfold_device *device, const segfold_matrix *a, const segfold_matrix *b,
                               uint32_t *c_entries);

/* The same, but the hardware deals the rows of A in tiles, as the paper does, and not freely. */
segfold_error segfold_multiply_in_tiles(segfold_device *device, const segfold_matrix *a,
                                        const segfold_matrix *b, uint32_t *c_entries);

/* Copies the latest C out of the region. It may be called again, for example with larger arrays. */
segfold_error segfold_fetch(const segfold_device *device, const segfold_product *c);

/* Of the latest job: SEGFOLD_REG_CYCLES, or one of SEGFOLD_REG_COUNT_*. The device must be open. */
uint64_t segfold_counter(const segfold_device *device, uint32_t offset);

const char *segfold_error_text(segfold_error error);

#ifdef __cplusplus
}
#endif
#endif
