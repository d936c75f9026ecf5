#ifndef THALWEG_TESTS_FUZZ_RANDOM_MESSAGE_H_
#define THALWEG_TESTS_FUZZ_RANDOM_MESSAGE_H_

#include <fuzzer/FuzzedDataProvider.h>

#include "google/protobuf/message.h"

namespace thalweg::server {

// Sets fields of `message` as the fuzzer's bytes say. Most arrays get `size` entries and most
// numbers are plausible, or hardly a request would get past its validation.
void FillAtRandom(FuzzedDataProvider& bytes, int size, google::protobuf::Message& message,
                  int depth = 0);

}  // namespace thalweg::server

#endif  // THALWEG_TESTS_FUZZ_RANDOM_MESSAGE_H_
