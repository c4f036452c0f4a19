/* long_run LIBRARY GUID RESOURCES START STEP STEPS
   Steps as a host that adds up its time, and writes the FMU's serialised state to standard output. */
#include "fmu.h"

int main(int count, char **arguments) {
    REQUIRE(count == 7);
    Fmu fmu = fmu_load(arguments + 1);
    double time = atof(arguments[4]), step = atof(arguments[5]);
    fmi2Component c = fmu_instantiate(&fmu);
    fmu_initialise(&fmu, c, time);
    for (long left = atol(arguments[6]); left > 0; left--, time += step) OK(fmu.DoStep(c, time, step, fmi2True));

    static char bytes[1 << 16];
    fmi2FMUstate state = NULL;
    size_t size;
    OK(fmu.GetFMUstate(c, &state));
    OK(fmu.SerializedFMUstateSize(c, state, &size));
    OK(fmu.SerializeFMUstate(c, state, bytes, sizeof bytes));
    return fwrite(bytes, 1, size, stdout) != size;
}
