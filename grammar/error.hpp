// The exception that reports bad input. This header is public, and includes no other of the project.

#pragma once

#include <stdexcept>

namespace dcmc {

/// Bad input: a model, data, a point or a fit file. The message names the place and the cause.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

} // namespace dcmc
