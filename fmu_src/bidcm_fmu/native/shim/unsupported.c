/* What the standard makes every FMU export, and the model description says that this one does not do. */
#include "instance.h"

static fmi2Status lacking(const Instance *self, const char *call, size_t count, const char *what) {
    if (!self) return fmi2Error;
    return count ? refuse(self, call, "%s has no %s", model.name, what) : fmi2OK;
}

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2String values[]) {
    return lacking(c, __func__, count, "String variables");
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                         const fmi2String values[]) {
    return lacking(c, __func__, count, "String variables");
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    return lacking(c, __func__, count, "input derivatives: inputs hold through a step");
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    return lacking(c, __func__, count, "output derivatives");
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[], size_t count,
                                        const fmi2ValueReference knowns[], size_t known_count,
                                        const fmi2Real seeds[], fmi2Real values[]) {
    return lacking(c, __func__, count, "directional derivatives");
}

fmi2Status fmi2CancelStep(fmi2Component c) { return lacking(c, __func__, 1, "asynchronous steps to cancel"); }
