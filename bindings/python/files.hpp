#pragma once

#include <nanobind/nanobind.h>

namespace unecho {

/// Adds what `cancel_files` needs to unecho._native.
void bind_files(nanobind::module_& module);

}  // namespace unecho
