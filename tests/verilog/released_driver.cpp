// Products through whichever driver lies in ../driver, with only the functions of the first one released.
#include "axi_system.h"
#include "products.h"

int main() {
    System system{0x2'4000'0000, 1 << 20};
    const segfold_platform platform = system.platform();
    segfold_device device;
    check(segfold_open(&device, &platform));
    std::mt19937 random{4};
    for (const unsigned percent : {10, 40, 100}) {
        const Matrix a = seeded_matrix(random, device.dtype, 12, 9, percent);
        const Matrix b = seeded_matrix(random, device.dtype, 9, 30, percent);
        Product c;
        check(multiply(device, a, b, c));
        check_product("released", a, b, c);
        std::printf("%zu entries\n", c.columns.size());
    }
}
