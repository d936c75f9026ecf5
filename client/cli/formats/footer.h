#ifndef THALWEG_CLIENT_CLI_FORMATS_FOOTER_H_
#define THALWEG_CLIENT_CLI_FORMATS_FOOTER_H_

#include "absl/strings/string_view.h"
#include "client/cli/formats/header.h"
#include "client/cli/formats/number.h"
#include "client/cli/formats/records.h"
#include "client/cli/formats/source.h"
#include "client/cli/formats/totals.h"

namespace thalweg::cli {

// The body without its last few lines, with a note, if they are only remarks or one of them has
// the evidence that is needed.
Position WithoutFooter(const Header& header, absl::string_view delimiter, DecimalMark mark,
                       Evidence needed, const Source& source);

}  // namespace thalweg::cli

#endif  // THALWEG_CLIENT_CLI_FORMATS_FOOTER_H_
