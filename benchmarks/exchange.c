/* Prints the CPU seconds of one set, step and get of the controller.
   Arguments: library, GUID, resources, then the references of bus_voltage, phase_current_1 and duty. */
#include <time.h>

#include "fmu.h"

#define STEPS 1000000
#define TICK 50e-6

int main(int count, char **arguments) {
    REQUIRE(count == 7);
    Fmu fmu = fmu_load(arguments + 1);
    fmi2ValueReference inputs[] = {atoi(arguments[4]), atoi(arguments[5])}, output = atoi(arguments[6]);
    fmi2Real values[] = {695.0, 5.0}, duty = 0;
    fmi2Component c = fmu_instantiate(&fmu);
    fmu_initialise(&fmu, c, 0);

    clock_t start = clock();
    for (int step = 0; step < STEPS; step++) {
        OK(fmu.SetReal(c, inputs, 2, values));
        OK(fmu.DoStep(c, step * TICK, TICK, fmi2True));
        OK(fmu.GetReal(c, &output, 1, &duty));
    }
    printf("%g\n", (double)(clock() - start) / CLOCKS_PER_SEC / STEPS);
    REQUIRE(duty > 0);
    fmu.FreeInstance(c);
}
