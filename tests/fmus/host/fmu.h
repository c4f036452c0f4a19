/* Loads an FMU's library on Linux or Windows, and ends the program at the first failure. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "fmi2FunctionTypes.h"

#ifdef _WIN32
#include <windows.h>
#define open_library(path) LoadLibraryA(path)
#define find_function(library, name) GetProcAddress(library, name)
#define close_library(library) FreeLibrary(library)
#else
#include <dlfcn.h>
#define open_library(path) dlopen(path, RTLD_NOW)
#define find_function(library, name) dlsym(library, name)
#define close_library(library) dlclose(library)
#endif

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "failed: %s\n", #condition), exit(1)))
#define OK(call) REQUIRE((call) == fmi2OK)

#define FMU_FUNCTIONS(X)                                                                                \
    X(Instantiate) X(FreeInstance) X(SetupExperiment) X(EnterInitializationMode) X(ExitInitializationMode) \
    X(Terminate) X(Reset) X(DoStep) X(GetReal) X(SetReal) X(GetInteger) X(SetInteger) X(GetBoolean)     \
    X(SetBoolean) X(GetFMUstate) X(SetFMUstate) X(FreeFMUstate) X(SerializedFMUstateSize)               \
    X(SerializeFMUstate) X(DeSerializeFMUstate)

typedef struct {
    void *library;
    const char *guid, *resources;
#define DECLARE(name) fmi2##name##TYPE *name;
    FMU_FUNCTIONS(DECLARE)
} Fmu;

static void print_message(void *environment, fmi2String name, fmi2Status status, fmi2String category,
                          fmi2String message, ...) {
    fprintf(stderr, "%s [%s] %s\n", name, category, message);
}

/* `arguments` are the library's path, the GUID and the resources' URI. */
static inline Fmu fmu_load(char **arguments) {
    Fmu fmu = {open_library(arguments[0]), arguments[1], arguments[2]};
    REQUIRE(fmu.library);
#define FIND(name) REQUIRE(fmu.name = (fmi2##name##TYPE *)find_function(fmu.library, "fmi2" #name));
    FMU_FUNCTIONS(FIND)
    return fmu;
}

static inline fmi2Component fmu_instantiate(const Fmu *fmu) {
    static const fmi2CallbackFunctions callbacks = {print_message, calloc, free};
    fmi2Component c = fmu->Instantiate("host", fmi2CoSimulation, fmu->guid, fmu->resources, &callbacks, 0, 1);
    REQUIRE(c);
    return c;
}

static inline void fmu_initialise(const Fmu *fmu, fmi2Component c, double start) {
    OK(fmu->SetupExperiment(c, fmi2False, 0, start, fmi2False, 0));
    OK(fmu->EnterInitializationMode(c));
    OK(fmu->ExitInitializationMode(c));
}
