#ifndef UNECHO_EXPORT_H_
#define UNECHO_EXPORT_H_

/* Marks what the shared library exports. Everything else is hidden. The Windows DLL is linked
   with a list of the marked functions, so one declaration serves it and the static library. */
#if defined(__GNUC__) && !defined(_WIN32)
#define UNECHO_API __attribute__((visibility("default")))
#else
#define UNECHO_API
#endif

#endif /* UNECHO_EXPORT_H_ */
