#include "tests/fuzz/random_message.h"

#include <bit>
#include <limits>

#include "thalweg/v1/vector.pb.h"

namespace thalweg::server {

namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr int kMaxDepth = 9;

bool Rarely(FuzzedDataProvider& bytes) { return bytes.ConsumeIntegral<std::uint8_t>() > 235; }

double Real(FuzzedDataProvider& bytes) {
  if (!Rarely(bytes)) return (bytes.ConsumeIntegral<std::int8_t>() + 4) / 4.0;
  if (bytes.ConsumeBool()) return std::bit_cast<double>(bytes.ConsumeIntegral<std::uint64_t>());
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  return bytes.PickValueInArray(
      {0.0, 5e-324, 1e-300, 1e-150, 1e150, 1e308, -1e308, kInfinity, -kInfinity});
}

std::int64_t Whole(FuzzedDataProvider& bytes, int size) {
  return Rarely(bytes) ? bytes.ConsumeIntegral<std::int64_t>()
                       : size - bytes.ConsumeIntegralInRange(0, size);
}

void FillMatrix(FuzzedDataProvider& bytes, int size, v1::Matrix& matrix) {
  matrix.set_rows(size);
  matrix.set_columns(size);
  const bool sparse = bytes.ConsumeBool();
  if (sparse) matrix.mutable_sparse()->mutable_starts()->add_values(0);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      if (!sparse) {
        matrix.mutable_dense()->add_values(Real(bytes));
      } else if (bytes.ConsumeBool()) {
        matrix.mutable_sparse()->mutable_indices()->add_values(j);
        matrix.mutable_sparse()->mutable_values()->add_values(Real(bytes));
      }
    }
    if (sparse) {
      matrix.mutable_sparse()->mutable_starts()->add_values(
          matrix.sparse().indices().values_size());
    }
  }
}

void FillField(FuzzedDataProvider& bytes, int size, const FieldDescriptor* field, Message* message,
               int depth) {
  const google::protobuf::Reflection& to = *message->GetReflection();
  const bool many = field->is_repeated();
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return many ? to.AddDouble(message, field, Real(bytes))
                  : to.SetDouble(message, field, Real(bytes));
    case FieldDescriptor::CPPTYPE_INT64:
      return many ? to.AddInt64(message, field, Whole(bytes, size))
                  : to.SetInt64(message, field, Whole(bytes, size));
    case FieldDescriptor::CPPTYPE_INT32: {
      const auto number = static_cast<int>(Whole(bytes, size));
      return many ? to.AddInt32(message, field, number) : to.SetInt32(message, field, number);
    }
    case FieldDescriptor::CPPTYPE_UINT64:
      return to.SetUInt64(message, field, Whole(bytes, size));
    case FieldDescriptor::CPPTYPE_BOOL:
      return to.SetBool(message, field, true);
    case FieldDescriptor::CPPTYPE_ENUM:
      return to.SetEnumValue(message, field, static_cast<int>(Whole(bytes, 4)));
    case FieldDescriptor::CPPTYPE_STRING:
      return to.SetString(message, field,
                          std::string(bytes.ConsumeIntegralInRange(0, 8 * size), 'A'));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return FillAtRandom(
          bytes, size, many ? *to.AddMessage(message, field) : *to.MutableMessage(message, field),
          depth + 1);
    default:
      return;
  }
}

}  // namespace

void FillAtRandom(FuzzedDataProvider& bytes, int size, Message& message, int depth) {
  if (auto* vector = dynamic_cast<v1::Vector*>(&message); vector != nullptr && !Rarely(bytes)) {
    for (int i = 0; i < size; ++i) vector->add_values(Real(bytes));
    return;
  }
  if (auto* matrix = dynamic_cast<v1::Matrix*>(&message)) {
    FillMatrix(bytes, size, *matrix);
    if (!Rarely(bytes)) return;
  }
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  if (depth > kMaxDepth || type.field_count() == 0) return;
  for (int count = bytes.ConsumeIntegralInRange(0, 7); count > 0; --count) {
    FillField(bytes, size, type.field(bytes.ConsumeIntegralInRange(0, type.field_count() - 1)),
              &message, depth);
  }
}

}  // namespace thalweg::server
