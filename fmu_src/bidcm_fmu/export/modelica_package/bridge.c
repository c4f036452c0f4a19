/* The Modelica block's external functions: a thin host round the FMI functions in the same library.
   They report errors by status and message, so the library needs no symbol from the Modelica tool. */
#include <stdio.h>
#include <stdlib.h>

#include "BidcmConverter.h"
#include "instance.h"

typedef struct {
    Instance *fmu;
    bool has_start_time, broken;
    char message[512];
} Converter;

static void keep_message(void *environment, fmi2String name, fmi2Status status, fmi2String category,
                         fmi2String message, ...) {
    Converter *self = environment;
    snprintf(self->message, sizeof self->message, "%s", message);
}

static Type type_of(fmi2ValueReference reference) {
    const Variable *variable = find_variable(reference);
    return variable ? variable->type : REAL; /* the FMU refuses an unknown one */
}

static bool set_all(Converter *self, const int *references, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        fmi2ValueReference reference = references[i];
        Type type = type_of(reference);
        fmi2Status status = type == REAL      ? fmi2SetReal(self->fmu, &reference, 1, &values[i])
                            : type == INTEGER ? fmi2SetInteger(self->fmu, &reference, 1, &(int){(int)values[i]})
                                              : fmi2SetBoolean(self->fmu, &reference, 1, &(int){values[i] != 0});
        if (status != fmi2OK) return false;
    }
    return true;
}

static bool get_all(Converter *self, const int *references, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        fmi2ValueReference reference = references[i];
        Type type = type_of(reference);
        int whole = 0;
        fmi2Status status = type == REAL      ? fmi2GetReal(self->fmu, &reference, 1, &values[i])
                            : type == INTEGER ? fmi2GetInteger(self->fmu, &reference, 1, &whole)
                                              : fmi2GetBoolean(self->fmu, &reference, 1, &whole);
        if (status != fmi2OK) return false;
        if (type != REAL) values[i] = whole;
    }
    return true;
}

void *BidcmConverter_create(const int *references, const double *values, size_t count) {
    Converter *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    fmi2CallbackFunctions callbacks = {.logger = keep_message, .componentEnvironment = self};
    self->fmu = fmi2Instantiate(model.name, fmi2CoSimulation, model.guid, NULL, &callbacks, fmi2False, fmi2False);
    self->broken = fmi2EnterInitializationMode(self->fmu) != fmi2OK || !set_all(self, references, values, count);
    return self;
}

void BidcmConverter_destroy(void *converter) {
    Converter *self = converter;
    if (self) fmi2FreeInstance(self->fmu);
    free(self);
}

int BidcmConverter_advance(void *converter, double time, const int *input_references, const double *inputs,
                           size_t input_count, const int *output_references, double *outputs,
                           size_t output_count) {
    Converter *self = converter;
    if (!self || self->broken) return 1;
    if (!self->has_start_time && fmi2SetupExperiment(self->fmu, fmi2False, 0, time, fmi2False, 0) != fmi2OK)
        return 1;
    self->has_start_time = true;
    /* A tool may call many times at the start, as it solves the initial equations. Each call starts afresh. */
    double now = self->fmu->state->clock.now;
    if (time != now && self->fmu->state->mode == INITIALISING) fmi2ExitInitializationMode(self->fmu);
    bool done = set_all(self, input_references, inputs, input_count) &&
                (time == now || fmi2DoStep(self->fmu, now, time - now, fmi2True) == fmi2OK) &&
                get_all(self, output_references, outputs, output_count);
    return !done;
}

const char *BidcmConverter_message(void *converter) {
    return converter ? ((Converter *)converter)->message : "out of memory";
}
