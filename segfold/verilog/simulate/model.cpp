// The C interface of a Verilated design, which model.py loads. build.py writes ports.h.

#include "Vmodel.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

#ifdef PROFILING
extern "C" void __gcov_dump();
#endif

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace {
constexpr int HALF_CYCLE_PS = 500;

struct Model {
  VerilatedContext context;
  std::unique_ptr<Vmodel> design;
#if VM_TRACE
  VerilatedVcdC waves;
#endif

  void evaluate(bool clock) {
    design->clk = clock;
    design->eval();
  }

  void end_half_cycle() {
#if VM_TRACE
    waves.dump(context.time());
#endif
    context.timeInc(HALF_CYCLE_PS);
  }
};
}  // namespace

// `power_up` fills the registers with zeros (0), ones (1) or random bits (2).
EXPORT Model* model_new(int power_up, int seed) {
  Model* model = new Model;
  model->context.threads(1);
  model->context.randReset(power_up);
  model->context.randSeed(seed);
  model->context.traceEverOn(VM_TRACE);
  Verilated::threadContextp(&model->context);
  model->design = std::make_unique<Vmodel>(&model->context);
  return model;
}

EXPORT void model_ports(Model* model, void** addresses, size_t* sizes) {
#define PORT(name) *addresses++ = &model->design->name, *sizes++ = sizeof(model->design->name);
#include "ports.h"
}

// Let the logic settle on the inputs, in the low half of the cycle.
EXPORT void model_settle(Model* model) { model->evaluate(false); }

// The rising edge. `model_settle` must come between two of them.
EXPORT void model_clock(Model* model) {
  model->end_half_cycle();
  model->evaluate(true);
  model->end_half_cycle();
}

#if VM_TRACE
EXPORT void model_trace(Model* model, const char* path) {
  model->design->trace(&model->waves, 99);
  model->waves.open(path);
}
#endif

#if VM_COVERAGE
EXPORT void model_write_coverage(Model* model, const char* path) { model->context.coveragep()->write(path); }
#endif

EXPORT void model_delete(Model* model) {
  Verilated::threadContextp(&model->context);
  model->design->final();
  delete model;
#ifdef PROFILING
  __gcov_dump();
#endif
}
