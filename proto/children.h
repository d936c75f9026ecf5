#ifndef THALWEG_PROTO_CHILDREN_H_
#define THALWEG_PROTO_CHILDREN_H_

#include <type_traits>
#include <vector>

#include "google/protobuf/message.h"

namespace thalweg::codec {

// A message in a field of another. `Message` is google::protobuf::Message, const or not.
template <class Message>
struct Child {
  Message& message;
  const google::protobuf::FieldDescriptor& field;
  int index;  // in the field, if that is repeated
};

// Those that are set, in the order of their fields.
template <class Message>
std::vector<Child<Message>> Children(Message& parent) {
  const google::protobuf::Reflection& reflection = *parent.GetReflection();
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  reflection.ListFields(parent, &fields);
  std::vector<Child<Message>> children;
  for (const auto* field : fields) {
    if (field->message_type() == nullptr) continue;
    const bool many = field->is_repeated();
    for (int i = 0; i < (many ? reflection.FieldSize(parent, field) : 1); ++i) {
      if constexpr (std::is_const_v<Message>) {
        children.push_back({many ? reflection.GetRepeatedMessage(parent, field, i)
                                 : reflection.GetMessage(parent, field),
                            *field, i});
      } else {
        children.push_back({many ? *reflection.MutableRepeatedMessage(&parent, field, i)
                                 : *reflection.MutableMessage(&parent, field),
                            *field, i});
      }
    }
  }
  return children;
}

}  // namespace thalweg::codec

#endif  // THALWEG_PROTO_CHILDREN_H_
