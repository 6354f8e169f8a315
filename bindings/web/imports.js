// Tells the linker what recording.cpp imports. src/wasm.ts gives the real functions.
mergeInto(LibraryManager.library, {
  read_track: function () {},
  write_out: function () {},
  observe: function () {},
});
