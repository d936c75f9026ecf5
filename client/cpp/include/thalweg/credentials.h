#ifndef THALWEG_CREDENTIALS_H_
#define THALWEG_CREDENTIALS_H_

#include <string>

namespace thalweg {

// Each that is empty is taken from the environment: `token` from $THALWEG_TOKEN, and so on. The
// files are PEM, and are for an address that begins with grpcs://.
struct Credentials {
  std::string token{};
  std::string ca_file{};  // that signed the server's certificate, if the system does not know it
  std::string cert_file{};
  std::string key_file{};
};

}  // namespace thalweg

#endif  // THALWEG_CREDENTIALS_H_
