/* The external functions of Bidcm.Converter. Integers and Booleans travel as doubles. */
#ifndef BIDCM_CONVERTER_H
#define BIDCM_CONVERTER_H

#include <stddef.h>

#ifndef BIDCM_EXPORT
#define BIDCM_EXPORT
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* A converter with these parameters, by value reference. If one is refused, the first advance fails. */
BIDCM_EXPORT void *BidcmConverter_create(const int *references, const double *values, size_t count);

BIDCM_EXPORT void BidcmConverter_destroy(void *converter);

/* Runs up to `time` with the inputs held since the last call, and reads the outputs. The first call's
   time is the start. Returns 0, or else leaves the cause for BidcmConverter_message. */
BIDCM_EXPORT int BidcmConverter_advance(void *converter, double time, const int *input_references,
                                        const double *inputs, size_t input_count, const int *output_references,
                                        double *outputs, size_t output_count);

BIDCM_EXPORT const char *BidcmConverter_message(void *converter);

#ifdef __cplusplus
}
#endif

#endif
