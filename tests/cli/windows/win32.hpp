#pragma once

#include <windows.h>

#include <memory>

namespace unecho::testing::command_test {

struct Close {
  void operator()(HANDLE handle) const { CloseHandle(handle); }
};
using Handle = std::unique_ptr<void, Close>;

}  // namespace unecho::testing::command_test

#undef far
#undef near
