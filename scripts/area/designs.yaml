# The designs of scripts/fit_area.py. Each is a config, and `axi_data_bits` puts it in the AXI wrapper.

# These go to the ends of each key's range, and vary the keys apart from each other.
fitted:
  2 x 2, int8, 1 lane: {array.rows: 2, array.cols: 2, dtype: int8, array.column_bits: 12, multicast.width: 1,
    cache.line: 32, array.fifo_depth: 1, array.scratchpad_depth: 16, array.scratchpad_banks: 1, array.drain_width: 1,
    controller.window: 2, controller.lookahead: 8, multicast.row_queue_depth: 1, cache.size: 4KiB, cache.ways: 2,
    cache.banks: 2, cache.pointer_size: 1KiB, cache.pointer_lanes: 0, dram.write_ports: 1}
  4 x 4, fp32, 2 lanes: {array.rows: 4, array.cols: 4, dtype: fp32, array.column_bits: 32, multicast.width: 2,
    cache.line: 64, array.fifo_depth: 2, array.scratchpad_depth: 256, array.scratchpad_banks: 2, array.drain_width: 2,
    controller.window: 8, controller.lookahead: 32, multicast.row_queue_depth: 2, cache.size: 64KiB, cache.ways: 4,
    cache.banks: 4, cache.pointer_size: 4KiB, cache.pointer_lanes: 2, dram.write_ports: 1, axi_data_bits: 128}
  8 x 4, int8, 4 lanes: {array.rows: 8, array.cols: 4, dtype: int8, array.column_bits: 16, multicast.width: 4,
    cache.line: 32, array.fifo_depth: 8, array.scratchpad_depth: 0, array.drain_width: 4, controller.window: 64,
    controller.lookahead: 64, multicast.row_queue_depth: 8, cache.size: 256KiB, cache.ways: 32, cache.banks: 8,
    cache.pointer_size: 16KiB, cache.pointer_lanes: 4, dram.write_ports: 4, axi_data_bits: 256}
  2 x 32, bf16, 1 lane: {array.rows: 2, array.cols: 32, dtype: bf16, array.column_bits: 20, multicast.width: 1,
    cache.line: 256, array.fifo_depth: 4, array.scratchpad_depth: 8192, array.scratchpad_banks: 16, array.ipm_write_ports: 16,
    controller.window: 4, controller.lookahead: 256, multicast.row_queue_depth: 3, cache.size: 8MiB, cache.ways: 8,
    cache.banks: 4, cache.pointer_size: 512KiB, cache.pointer_lanes: 1, dram.write_ports: 1, axi_data_bits: 1024}
  32 x 2, fp16, 2 lanes: {array.rows: 32, array.cols: 2, dtype: fp16, array.column_bits: 24, multicast.width: 2,
    cache.line: 64, array.fifo_depth: 16, array.scratchpad_depth: 64, array.scratchpad_banks: 4, array.spatial_folding: false,
    array.mapping: zero_offset, array.drain_width: 1, controller.window: 16, controller.k_order: fixed, controller.lookahead: 16,
    multicast.row_queue_depth: 4, cache.size: 32KiB, cache.ways: 1, cache.banks: 16, cache.pointer_size: 8KiB,
    cache.pointer_lanes: 0, dram.write_ports: 3}
  4 x 8, int8, 8 lanes: {array.rows: 4, array.cols: 8, dtype: int8, array.column_bits: 32, multicast.width: 8,
    cache.line: 64, array.scratchpad_depth: 1024, array.scratchpad_banks: 8, array.ipm_write_ports: 1, controller.window: 24,
    controller.lookahead: 128, multicast.row_queue_depth: 2, cache.size: 1MiB, cache.ways: 8, cache.banks: 32,
    cache.pointer_size: 128KiB, cache.pointer_lanes: 16, axi_data_bits: 512}
  8 x 8, fp32, 3 lanes: {extends: original, array.rows: 8, array.cols: 8, dtype: fp32, array.column_bits: 16,
    multicast.width: 3, cache.line: 128, array.fifo_depth: 4, array.scratchpad_depth: 512, controller.window: 48,
    cache.size: 512KiB, cache.banks: 8}
  6 x 12, fp32, 2 lanes: {array.rows: 6, array.cols: 12, dtype: fp32, array.column_bits: 10, multicast.width: 2,
    cache.line: 128, array.segment_bc: false, array.fifo_depth: 2, array.drain_width: 4, controller.window: 1,
    controller.lookahead: 4, multicast.row_queue_depth: 1, cache.size: 128KiB, cache.ways: 16, cache.banks: 1,
    cache.pointer_size: 2KiB, cache.pointer_lanes: 1, dram.write_ports: 2, axi_data_bits: 64}
  3 x 3, bf16, 12 lanes: {array.rows: 3, array.cols: 3, dtype: bf16, array.column_bits: 8, multicast.width: 12,
    cache.line: 32, array.fifo_depth: 6, array.scratchpad_depth: 100, array.scratchpad_banks: 2, array.drain_width: 2,
    controller.window: 6, controller.lookahead: 48, multicast.row_queue_depth: 6, cache.size: 2MiB, cache.ways: 4,
    cache.banks: 16, cache.pointer_size: 32KiB, cache.pointer_lanes: 8, dram.write_ports: 1}
  12 x 6, int8, 2 lanes: {array.rows: 12, array.cols: 6, dtype: int8, array.column_bits: 24, multicast.width: 2,
    cache.line: 256, array.spatial_folding: false, array.fifo_depth: 1, array.scratchpad_depth: 4096, array.scratchpad_banks: 4,
    controller.whole_groups: true, controller.window: 12, controller.lookahead: 96, multicast.row_queue_depth: 7,
    cache.size: 384KiB, cache.ways: 6, cache.banks: 2, cache.pointer_size: 64KiB, cache.pointer_lanes: 2,
    dram.write_ports: 2, axi_data_bits: 512}
  default: {}
  4 x 16, int8, 4 lanes: {array.rows: 4, array.cols: 16, dtype: int8, array.column_bits: 16, multicast.width: 4,
    cache.line: 128, array.segment_bc: false, controller.window: 16, cache.size: 256KiB, cache.ways: 2, cache.banks: 16,
    cache.pointer_lanes: 0, dram.write_ports: 1}
  24 x 8, int8, 4 lanes: {array.rows: 24, array.cols: 8, dtype: int8, array.column_bits: 20, multicast.width: 4,
    cache.line: 64, array.scratchpad_banks: 1, array.scratchpad_depth: 640, array.drain_width: 2, array.mapping: zero_offset,
    controller.window: 8, multicast.row_queue_depth: 3, cache.ways: 4, cache.banks: 4, cache.pointer_lanes: 4}

# These take no part in the fit. They measure its errors.
held_out:
  4 x 4, fp32: {array.rows: 4, array.cols: 4}
  8 x 8, int8, 4 lanes: {array.rows: 8, array.cols: 8, dtype: int8, array.column_bits: 20, multicast.width: 4,
    array.scratchpad_depth: 1280, cache.size: 512KiB}
  6 x 10, fp16, 3 lanes: {array.rows: 6, array.cols: 10, dtype: fp16, multicast.width: 3, controller.window: 16,
    array.scratchpad_banks: 4, array.fifo_depth: 2, cache.line: 64, cache.pointer_size: 16KiB}
  12 x 12, int8, `original`: {extends: original, array.rows: 12, array.cols: 12, dtype: int8, array.column_bits: 16}
  16 x 16, bf16, 8 lanes: {dtype: bf16, array.column_bits: 24, multicast.width: 8, controller.window: 40,
    array.scratchpad_banks: 16, array.scratchpad_depth: 5120}
