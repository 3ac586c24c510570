// An AXI4 master of the Verilated model, whatever its name.
#pragma once

#include <cstdint>

enum AxiResponse : uint8_t { AXI_OKAY = 0, AXI_SLVERR = 2, AXI_DECERR = 3 };

// Data and strobes are bytes, lowest first.
struct AxiPins {
    uint8_t &arvalid, &arready, &arlen, &arsize, &rvalid, &rready, &rresp, &rlast;
    uint8_t &awvalid, &awready, &awlen, &awsize, &wvalid, &wready, &bvalid, &bready, &bresp;
    uint64_t &araddr, &awaddr;
    void *rdata, *wdata, *wstrb;
};

#define AXI_PINS(top, m)                                                                                   \
    AxiPins {                                                                                              \
        top.m##_arvalid, top.m##_arready, top.m##_arlen, top.m##_arsize, top.m##_rvalid, top.m##_rready,   \
        top.m##_rresp, top.m##_rlast, top.m##_awvalid, top.m##_awready, top.m##_awlen, top.m##_awsize,     \
        top.m##_wvalid, top.m##_wready, top.m##_bvalid, top.m##_bready, top.m##_bresp, top.m##_araddr,     \
        top.m##_awaddr, &top.m##_rdata, &top.m##_wdata, &top.m##_wstrb                                     \
    }
