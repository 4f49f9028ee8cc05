#include "compiler/api/dcmc.hpp"
namespace dcmc { std::string Fit::report(const Table*) const { return ""; } std::string CrossValidation::report(const Table&) const { return ""; } }
